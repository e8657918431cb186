LAYER_SHAPES: list[tuple[int, int, int]]
