"""Flags, settings files and units."""
