"""Sample kernels in C: each has a plain form and an AVX2 twin that gives the same bytes."""
