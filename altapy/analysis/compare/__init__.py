"""Several models, or several values of parameters, simulated side by side."""
