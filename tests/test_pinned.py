"""Results that a change of structure must leave as they are."""

import hashlib
import json

import numpy as np
import pytest

import backcloth
from backcloth.core.simulation import Simulation
from backcloth.core.station import Setup
from protocol.emulator.faults import Bottleneck, Faults, Outage

CODED = {
    "hybrid": "187ec94dad394f38",
    "classic": "69036ba9a0e8706c",
    "dpcm": "9cfaf041fb4f5257",
    "adrc": "c90a0c96040883e9",
    "pyramid": "2eb69a750ad40073",
}
SIMULATED = {
    "clean": "7302f4d3f7be4201",
    "loss": "89eac553edc3ce2c",
    "bit errors": "69efe6be5dfbe72b",
    "outage and upset": "52b45dd3a8ad393e",
    "dead return": "b6c3f24c272b083f",
    "bottleneck": "217b0c29a95c273d",
}
FAULTS = {
    "clean": Faults(),
    "loss": Faults(loss=0.1, burst=2, delay_s=0.025, jitter_s=0.005, seed=1),
    "bit errors": Faults(ber=1e-3, ami=True, duplicate=0.05, seed=2),
    "outage and upset": Faults(delay_s=0.1, outages=(Outage(1, 1),), upsets=(3,), seed=3),
    "dead return": Faults(dead_return=True, loss=0.02, seed=4),
    "bottleneck": Faults(delay_s=0.025, bottlenecks=(Bottleneck(1, 3, 40_000),)),
}


def drawn(number):
    """Whole numbers only, so that every machine draws the same picture."""
    y, x = np.indices((144, 128))
    picture = 40 + (x * x + 3 * y * y) // 97 % 130 + (x * 7 + y * 13 + number * 5) ** 2 // 3 % 3
    walker = (abs(x - 2 * number % 128) < 14) & (abs(y - 45) < 30)
    return np.where(walker, 230 - (x - 2 * number + y) % 9 * 11, picture).astype(np.uint8)


def coded(coder):
    encoder = backcloth.Encoder(128, 96, rate=200_000, coder=coder)
    return hashlib.sha256(b"".join(encoder.encode(drawn(n)) for n in range(60))).hexdigest()[:16]


def simulated(name):
    simulation, digest = Simulation(Setup(96_000, faults=FAULTS[name])), hashlib.sha256()
    for result in simulation.run((drawn(number), number / 30) for number in range(180)):
        digest.update(result.picture)
    digest.update(json.dumps(simulation.statistics(), sort_keys=True).encode())
    return digest.hexdigest()[:16]


@pytest.mark.parametrize("coder", CODED)
def test_the_coded_bytes_are_the_same(coder):
    assert coded(coder) == CODED[coder]


@pytest.mark.parametrize("name", FAULTS)
def test_the_pictures_and_statistics_of_a_simulation_are_the_same(name):
    assert simulated(name) == SIMULATED[name]
