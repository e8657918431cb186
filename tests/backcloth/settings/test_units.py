import pytest
from hypothesis import given
from hypothesis import strategies as st

from backcloth.settings import units

PARSERS = [getattr(units, name) for name in dir(units) if name.startswith("parse_")]


@pytest.mark.parametrize(
    ("parse", "texts", "value"),
    [
        (
            units.parse_rate,
            ["384k", "384K", "384kbps", "384 kbit/s", "384 Kb/s", "0.384M"],
            384_000,
        ),
        (units.parse_rate, ["384000", "384_000", "3.84e5", " 384\u00a0k ", "384\uff4b"], 384_000),
        (units.parse_rate, ["1.5M", "1.5m", "1.5 Mbps", "1500k", "1.5MBit/s"], 1_500_000),
        (units.parse_time, ["25ms", "25 ms", "0.025s", "25MS"], 0.025),
        (units.parse_time, ["90s", "1.5min", "1.5m", "1:30", "0:01:30"], 90),
        (units.parse_time, ["0", "0ms"], 0),
        (units.parse_seconds, ["10", "10s", "10000ms"], 10),
        (units.parse_share, ["5%", "5 %", "0.05", ".05", "5e-2", "5E-02"], 0.05),
        (units.parse_size, ["640x480", "640X480", "640 x 480", "640\u00d7480", "VGA"], (640, 480)),
        (units.parse_size, ["720p", "720P"], (1280, 720)),
        (units.parse_size, ["cif", "CIF"], (352, 288)),
        (units.parse_fps, ["30", "30fps", "30 FPS", "60/2"], 30),
        (units.parse_fps, ["30000/1001"], 30000 / 1001),
    ],
)
def test_spellings_of_one_value(parse, texts, value):
    assert [parse(text) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(
    ("parse", "text", "advice"),
    [
        (units.parse_rate, "384", "type 384k"),
        (units.parse_rate, "1.5", "1.5M"),
        (units.parse_rate, "48kB/s", "type 384k if you mean bytes"),
        (units.parse_rate, "1,5M", "use a point"),
        (units.parse_rate, "384,000", "none for thousands"),
        (units.parse_rate, "fast", "such as 384k"),
        (units.parse_share, "5", "type 5%"),
        (units.parse_share, "1", "type 1%"),
        (units.parse_time, "25", "type 25ms or 25s"),
        (units.parse_time, "2 weeks", "use ms, s, min or h"),
        (units.parse_size, "720", "type 720p"),
        (units.parse_fps, "30/0", "for example 30"),
        (units.parse_number, "nan", "a number"),
        (units.parse_number, "1e999", "a number"),
    ],
)
def test_what_is_ambiguous_gets_advice(parse, text, advice):
    with pytest.raises(ValueError, match=advice):
        parse(text)


@given(st.sampled_from(PARSERS), st.text("0123456789.,eE+-_:/ xkMBms%\u0663", max_size=12))
def test_any_text_gives_a_value_or_a_value_error(parse, text):
    try:
        assert parse(text) is not None
    except ValueError as error:
        assert "\n" not in str(error)
