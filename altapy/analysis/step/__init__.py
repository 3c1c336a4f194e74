"""Firing transitions by hand, on the plain interpreter."""
