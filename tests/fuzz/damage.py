"""Ways to spoil bytes."""

_EXTREMES = (0x00, 0x01, 0x7F, 0x80, 0xFE, 0xFF)


def damaged(data, random, most_bytes=1500):
    """Return `data` with one or more injuries, or bytes that have nothing to do with it."""
    if not data or random.random() < 0.1:
        return _stranger(random, random.randrange(random.choice((16, most_bytes))))
    data = bytearray(data)
    for _ in range(random.choice((1, 1, 2, 8))):
        # Headers are short and decide much, so the front gets more than its share.
        at = random.randrange(min(len(data), random.choice((8, len(data)))))
        random.choice(_INJURIES)(data, at, random)
        if not data:
            break
    return bytes(data)


def _stranger(random, size):
    """Noise, or a run of one byte, which drives an entropy decoder to its extremes."""
    if random.random() < 0.5:
        return random.randbytes(size)
    return bytes([random.choice(_EXTREMES)]) * size


def _flip(data, at, random):
    data[at] ^= 1 << random.randrange(8)


def _extreme(data, at, random):
    data[at] = random.choice(_EXTREMES)


def _cut(data, at, random):
    del data[at:]


def _drop(data, at, random):
    del data[at : at + random.randint(1, 8)]


def _insert(data, at, random):
    data[at:at] = _stranger(random, random.randint(1, 8))


def _overwrite(data, at, random):
    size = random.choice((2, 4, 64, 1000))
    data[at : at + size] = _stranger(random, size)


def _repeat(data, at, random):
    data += data[at : at + 1000]


_INJURIES = (_flip, _flip, _extreme, _cut, _drop, _insert, _overwrite, _repeat)
