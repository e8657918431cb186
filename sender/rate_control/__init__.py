"""All that turns a buffer into a QP, a mode or a skipped frame."""
