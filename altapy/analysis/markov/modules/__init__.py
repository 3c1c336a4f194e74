"""Solving a model as independent modules, whose figures are then combined exactly."""
