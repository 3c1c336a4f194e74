"""Minimal cut sets, exact probability and importance of a top event, for models of independent components."""
