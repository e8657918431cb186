CLASSES: int
OFFSETS: list[tuple[int, int]]
