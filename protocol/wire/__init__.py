"""Packets and messages. A change here changes the format, and needs a new `WIRE_VERSION`."""
