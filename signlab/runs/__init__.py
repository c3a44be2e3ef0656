"""Sampler protocols, the run loop, checkpoints, results and their files."""
