"""The integrator: letting time pass in a hybrid model."""
