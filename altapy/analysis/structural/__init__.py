"""How reliable the controllability or the observability of a structured linear system is, as its parts fail."""
