from hypothesis import given
from hypothesis import strategies as st

from codec_ext.geometry import fit

sides = st.integers(2, 4000)


@given(sides, sides, sides, sides)
def test_a_fitted_size_is_even_keeps_its_shape_and_touches_the_box(width, height, across, down):
    fitted = fit(width, height, (across, down))
    assert fitted[0] % 2 == fitted[1] % 2 == 0
    assert min(across - fitted[0], down - fitted[1]) in (0, 1)
    assert abs(fitted[0] * height - fitted[1] * width) <= 2 * max(width, height)
