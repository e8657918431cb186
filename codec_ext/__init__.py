"""The coders and their kernels. Nothing here does I/O or reads a clock."""
