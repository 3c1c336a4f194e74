"""Exact values for models whose delays are exponential or immediate, each with a bound on its error."""
