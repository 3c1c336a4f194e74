"""The explorer: listing the reachable states of a Markov model."""
