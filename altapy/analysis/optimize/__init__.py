"""The best values of some parameters, by simulation: a search, a race of its finalists, and a fresh estimate."""
