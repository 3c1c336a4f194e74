"""The flat model, a guarded transition system: immutable, typed, and all that the later stages know."""
