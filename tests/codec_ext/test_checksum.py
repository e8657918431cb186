import zlib
from random import Random

import pytest

from codec_ext.checksum import crc32


@pytest.mark.parametrize("size", [0, 3, 1196, 1200, 1204, 1205, 1780, 2400, 17584, 17588, 90112])
def test_it_is_zlibs_crc(size):
    for data in Random(size).randbytes(size), bytes(size):
        assert crc32(data) == zlib.crc32(data)
