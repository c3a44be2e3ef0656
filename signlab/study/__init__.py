"""Notebook runs, sweeps, the scorecard and the command line."""
