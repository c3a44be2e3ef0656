"""Speed and calibration measurements. Run one with ``python -m benchmarks.NAME``."""
