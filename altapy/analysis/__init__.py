"""What can be computed from a flat model."""
