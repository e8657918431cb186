"""A few fixed seeds of every fuzzing target, on the ordinary build."""

from random import Random

import pytest

from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_hostile_bytes_do_no_harm(name):
    for seed in range(3 if name == "stations" else 20):
        TARGETS[name](Random(seed))
