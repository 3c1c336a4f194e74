"""Uncertain data: the distribution of a figure when parameters follow laws, and which of them matter most."""
