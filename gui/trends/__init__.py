"""Curves on one time axis."""
