"""The engines: a plain interpreter that states the semantics, and the compiled one that runs studies."""
