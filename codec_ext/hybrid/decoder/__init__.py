"""Reading a frame."""
