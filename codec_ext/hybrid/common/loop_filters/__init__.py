"""Deblocking, the adaptive loop filter (ALF), and the order in which they run."""
