from random import Random

import pytest

from codec_ext.correction import galois, reed_solomon


def test_every_element_has_its_inverse():
    assert all(galois.multiply(a, galois.inverse(a)) == 1 for a in range(1, 256))
    with pytest.raises(ZeroDivisionError):
        galois.inverse(0)


def test_add_scaled_grows_the_shorter_total():
    total = bytearray(b"\x01")
    galois.add_scaled(total, b"\x02\x80", 2)
    assert total == b"\x05\x1d"


def test_check_bytes_are_those_of_a_qr_code():
    """QR codes use the same field and generator. This one, version 1-M, holds 01234567."""
    data = bytes.fromhex("10200c566180ec11ec11ec11ec11ec11")
    assert reed_solomon.protect(data, 10) == data + bytes.fromhex("a524d4c1ed36c7872c55")


@pytest.mark.parametrize("strength", [0, 4, 6, 16, 64])
def test_half_as_many_errors_as_check_bytes_are_mended(strength):
    random = Random(strength)
    for size in 1, 30, 255 - strength, 256 - strength, 1000:
        data = random.randbytes(size)
        damaged = bytearray(reed_solomon.protect(data, strength))
        assert len(damaged) == reed_solomon.protected_size(size, strength)
        assert reed_solomon.data_size(len(damaged), strength) == size
        for at in random.sample(range(len(damaged)), strength // 2):
            damaged[at] ^= random.randrange(1, 256)
        assert reed_solomon.correct(bytes(damaged), strength) == (data, strength // 2)


def test_a_burst_is_spread_over_the_codewords():
    data = Random(0).randbytes(900)
    damaged = bytes(16) + reed_solomon.protect(data, 8)[16:]
    assert reed_solomon.correct(damaged, 8)[0] == data


def test_noise_is_refused_at_any_length():
    random = Random(0)
    assert not any(reed_solomon.correct(random.randbytes(size), 16) for size in range(1, 600))


def test_a_strength_out_of_range_is_refused():
    with pytest.raises(ValueError, match="strength"):
        reed_solomon.protect(b"x", 65)
