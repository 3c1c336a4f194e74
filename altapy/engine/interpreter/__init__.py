"""The plain interpreter, which states the semantics."""
