"""Audit a recorded run against a problem's limits and its model."""
