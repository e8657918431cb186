CODE_NAMES: tuple[str, ...]
