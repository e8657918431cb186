"""Entropy coding: the range coder, its contexts, and the syntax that is written with it."""
