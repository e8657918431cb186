from backcloth.live.sizing import Sizer


def widths(rates_kbps):
    """Return the picture's width at each second of a call that starts at 384k."""
    sizer = Sizer(384_000)
    return [sizer.size_for(1000 * kbps, second)[0] for second, kbps in enumerate(rates_kbps)]


def test_the_size_follows_a_lasting_change_both_ways():
    history = widths([384] + [100] * 9 + [2000] * 9)
    assert (history[0], history[9], history[-1]) == (640, 320, 1280)


def test_a_dip_or_a_rate_near_a_mark_changes_nothing():
    assert set(widths([384, 50, 50, 384] + [180] * 9 + [1100] * 9)) == {640}
