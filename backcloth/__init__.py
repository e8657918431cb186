"""Backcloth: live video over a line of fixed, small capacity."""
