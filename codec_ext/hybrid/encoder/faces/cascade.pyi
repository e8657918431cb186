WINDOW: int

class Cascade:
    def hits(self, crop: bytes, side: int, spacing: int) -> list[tuple[float, float, float]]: ...
