"""Payloads in, samples out. No I/O."""
