"""Factorisations, norms, gaps and projections: pure functions on matrices, for any size of plant."""
