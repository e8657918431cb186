"""Estimates of the path, the congestion controller, and the pacer that is the fixed-rate line."""
