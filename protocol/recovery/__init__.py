"""Acknowledgement, resending, forward error correction and reordering."""
