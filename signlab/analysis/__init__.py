"""Estimates, autocorrelation, bootstrap, fits and oscillating integrals."""
