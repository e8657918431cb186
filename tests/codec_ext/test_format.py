"""Two builds with one WIRE_VERSION must decode alike, or they would pair and then fail parity."""

import json

import pytest

from codec_ext.format import CODERS, WIRE_VERSION
from tests.codec_ext.recorded_streams import RECORD, digest


@pytest.mark.parametrize("coder", CODERS)
def test_the_format_has_not_changed_within_this_wire_version(coder):
    """If it has: raise WIRE_VERSION, and run `python -m tests.codec_ext.recorded_streams`."""
    recorded = json.loads(RECORD.read_text())
    assert recorded["wire_version"] == WIRE_VERSION
    assert digest(recorded[coder]["frames"]) == recorded[coder]["digest"]
