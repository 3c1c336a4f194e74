"""Rare events by simulation: measure the distance to the target, tune the importance in a pilot, then estimate."""
