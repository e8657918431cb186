"""Kernels of the error-correcting codes."""
