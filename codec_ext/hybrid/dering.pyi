KINDS: int
OFFSETS: list[tuple[int, int]]
