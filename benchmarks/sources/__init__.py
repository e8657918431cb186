"""How old a live source's pictures are."""
