"""Samples in, payloads out. No I/O."""
