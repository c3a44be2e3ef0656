"""Exact answers: transfer matrices, determinants and character expansions."""
