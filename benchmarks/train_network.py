"""Train the hybrid coder's neural loop filter. It needs PyTorch: pip install '.[train]'.

    python -m benchmarks.train_network CLIP_FOLDER [--steps N] [--afresh]

goes on training from the present weights, and rewrites codec_ext/hybrid/common/trained_network.py.
The filter changes what it will be given, and one that has not seen its own work oversharpens. So
the material is coded again and again as it learns. New weights need a new wire version.
"""

import argparse
import random
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import conv2d, hardtanh

from backcloth import Encoder
from benchmarks.clips import Clip
from benchmarks.training import EXCERPTS, as_hex, coded_frames, material, write_tables
from codec_ext.hybrid.common import trained_network
from codec_ext.hybrid.common.loop_filters.network import LAYERS, load_network
from codec_ext.hybrid.decoder.frame_decoder import HybridDecoder
from codec_ext.hybrid.encoder import efforts
from codec_ext.picture import Picture, planes_of

UNITS_FROM_EACH = 2  # excerpt, in a batch
CODINGS = 3  # of each excerpt, after the first
# With this share of the steps left, each layer is rounded and stays so, and the rest adapt to it.
ENDS = 0.2, 0.1, 0.04, 0  # the last is for the biases
PLANE_WEIGHTS = torch.tensor([1, 1, 1, 1, 3, 3.0])[:, None, None]  # as the encoder weighs errors
# Where each input plane starts.
LUMA, U, V, RESIDUAL_LUMA, RESIDUAL_U = 0, 4, 5, 6, 10
WANTED, LIVE = 12, 18  # after the inputs: the source's six planes, and which places count
WEIGHT_ONES = 64, 32, 32  # the whole number that stands for 1 in each layer
MOST_WEIGHT = 64
FINEST_LAMBDA = 5


class Units(NamedTuple):
    planes: Picture  # unit, plane, 18, 18
    qps: NDArray[np.float32]


def collect(clip: Clip, encoder: Encoder) -> Units:
    stacks, qps = [], []
    decoder = HybridDecoder(clip.width, clip.height, True, 1)
    for picture, frame in coded_frames(clip, encoder):
        luma, u, v = planes_of(picture)
        source = np.stack(
            [luma[::2, ::2], luma[::2, 1::2], luma[1::2, ::2], luma[1::2, 1::2], u, v]
        )
        source = np.pad(source, ((0, 0), (1, 17), (1, 17)))
        for x, y, qp, inputs, live in decoder.decode_for_network(frame.payload, frame.mode):
            stack = np.zeros((LIVE + 1, 18, 18), np.uint8)
            stack[:WANTED] = inputs
            stack[WANTED:LIVE] = source[:, y // 2 : y // 2 + 18, x // 2 : x // 2 + 18]
            stack[LIVE, 1:-1, 1:-1] = live.repeat(4, 0).repeat(4, 1)
            stacks.append(stack)
            qps.append(qp)
    return Units(np.array(stacks), np.array(qps, np.float32))


def batch_from(pool: list[Units]) -> tuple[Tensor, Tensor]:
    chosen = [
        (units.planes[number], units.qps[number])
        for units in random.sample(pool, len(pool))
        for number in random.choices(range(len(units.qps)), k=UNITS_FROM_EACH)
    ]
    planes, qps = (torch.from_numpy(np.array(each)) for each in zip(*chosen, strict=True))
    return varied(planes), qps[:, None, None, None]


def varied(planes: Tensor) -> Tensor:
    """Mirror and turn a batch, and change its colours, at random."""
    order = list(range(planes.shape[1]))

    def reorder(starts: tuple[int, ...], places: tuple[int, ...]) -> None:
        for start in starts:
            order[start : start + len(places)] = [order[start + place] for place in places]

    lumas, chromas = (LUMA, RESIDUAL_LUMA, WANTED), (U, RESIDUAL_U, WANTED + U)
    for change, starts, places in (
        (lambda planes: planes.flip(3), lumas, (1, 0, 3, 2)),
        (lambda planes: planes.flip(2), lumas, (2, 3, 0, 1)),
        (lambda planes: planes.transpose(2, 3), lumas, (0, 2, 1, 3)),
        (lambda planes: planes, chromas, (1, 0)),
    ):
        if random.random() < 0.5:
            planes = change(planes)
            reorder(starts, places)
    planes = planes[:, order].float()
    for plane in range(2):
        if random.random() < 0.25:
            negated = [start + plane for start in chromas]
            planes[:, negated] = 256 - planes[:, negated]
    planes[0, [start + plane for start in chromas for plane in range(2)]] = 128  # grey stays grey
    return planes


class Network:
    """network.pyx in floats. There a feature of 1 is 64, and a gated value of 1 is 32."""

    def __init__(self, afresh: bool) -> None:
        self.weights, self.taps = [], [_taps(pairs) for _, pairs in LAYERS]
        for number, (sums, pairs) in enumerate(LAYERS):
            if afresh:
                weights = torch.randn(sums, 2 * len(pairs)) / (2 * len(pairs)) ** 0.5
                weights *= (0.5, 0.5, 0.02)[number]
            else:
                weights = torch.tensor(np.frombuffer(trained_network.WEIGHTS[number], np.int8))
                weights = weights.view(sums, -1) / WEIGHT_ONES[number]
            self.weights.append(weights.requires_grad_())
        if afresh:  # the gates start half open
            self.biases = torch.tensor([0.5, 0]).repeat(LAYERS[1][0] // 2, 1)
        else:
            self.biases = torch.tensor(np.frombuffer(trained_network.BIASES, "<i2")) / 2048
        self.biases = self.biases.view(-1, 2).requires_grad_()
        planes = self.taps[0][2]
        self._blind = [planes < U, planes == U, planes == V]  # to the brightness of each

    def layer(self, number: int) -> Tensor:
        """Return a layer's weights by sum and input."""
        weights = self.weights[number]
        for part in self._blind if number == 0 else []:
            weights = weights - part * weights[:, part].mean(1, keepdim=True)
        return weights

    def whole_layer(self, number: int, covariance: Tensor) -> Tensor:
        """Round input by input, as the others make up for it (GPTQ; Frantar and others, 2022)."""
        weights = WEIGHT_ONES[number] * self.layer(number).detach().double()
        blind = self._blind if number == 0 else []
        hessian = covariance.double() / covariance.diag().mean() + 1e-3 * torch.eye(len(covariance))
        hessian += sum(1e4 * torch.outer(part, part) for part in blind)
        feedback = torch.linalg.cholesky(torch.linalg.inv(hessian), upper=True)
        for at, row in enumerate(feedback):
            error = weights[:, at] - weights[:, at].round().clamp(-MOST_WEIGHT, MOST_WEIGHT)
            weights -= torch.outer(error, row / row[at])
        for part in blind:  # the sum is zero already, unless a weight met its limit
            smallest = (weights.abs() + 1000 * ~part).argmin(1, keepdim=True)
            weights.scatter_add_(1, smallest, -weights[:, part].sum(1, keepdim=True))
        return weights.round().float()

    def convolve(self, values: Tensor, number: int) -> Tensor:
        weights, (down, across, planes) = self.layer(number), self.taps[number]
        dense = torch.zeros(len(weights), 3, 3, values.shape[1])
        dense[:, down + 1, across + 1, planes] = weights
        return conv2d(values, dense.permute(0, 3, 1, 2), padding=int(number > 0))

    def errors(self, planes: Tensor, qps: Tensor) -> tuple[Tensor, Tensor]:
        """Return each unit's error before and after the filter, as a cost in bits."""
        scale, inner = 2 ** ((qps - 12) / 8), planes[:, :, 1:-1, 1:-1]
        values = ((planes[:, :WANTED] - 128) / scale).contiguous(memory_format=torch.channels_last)
        features = self.convolve(values, 0).permute(0, 2, 3, 1)
        filters, gates = self.layer(1).chunk(2)
        biases = self.biases[:, 0] + self.biases[:, 1] * (qps - 28) / 10
        gates = hardtanh(hardtanh(features.abs(), 0, 255 / 64) @ gates.T + biases, 0, 1)
        values = hardtanh(hardtanh(features, -2, 2) @ filters.T * gates, -4, 4)
        values = values * inner[:, LIVE].amax(2)[:, :, None, None]
        corrections = self.convolve(values.permute(0, 3, 1, 2), 2) * (scale / 4)
        before = inner[:, WANTED:LIVE] - inner[:, :RESIDUAL_LUMA]
        # Corrections are rounded to whole grey levels, so at a fine QP little of them is left.
        worth = inner[:, LIVE:] * PLANE_WEIGHTS / (0.58 * 2 ** ((qps - 12) / 3) + FINEST_LAMBDA)
        after = before - corrections
        return (worth * before**2).sum((1, 2, 3)), (worth * after**2).sum((1, 2, 3))

    def tables(self) -> tuple[list[bytes], bytes]:
        weights = [
            self.whole_layer(number, torch.eye(each.shape[1])).char()
            for number, each in enumerate(self.weights)
        ]
        biases = (2048 * self.biases).round().short()
        return [
            each.detach().numpy().tobytes() for each in weights
        ], biases.detach().numpy().tobytes()

    def write(self) -> None:
        weights, biases = self.tables()
        text = "WEIGHTS = [  # for each layer, int8 by sum and input\n"
        text += "".join(f"    {as_hex(each, '    ')},\n" for each in weights) + "]\n\n"
        text += "# For each gate, int16: at QP 28, and for 10 more.\n"
        write_tables(trained_network.__file__, "train_network", f"{text}BIASES = {as_hex(biases)}")


def _taps(pairs: list[tuple[int, int, int]]) -> Tensor:
    """Return where each input of a layer lies: rows down, places across and plane."""
    taps = [
        (down, byte >> 1, 2 * plane + byte % 2)
        for plane, down, across in pairs
        for byte in (across, across + 1)
    ]
    return torch.tensor(taps).T


class Soap:
    """Adam in the eigenbases of the gradients' covariances (SOAP; Vyas and others, 2024).

    Neighbouring samples are so alike that plain Adam would take many times as long.
    """

    DECAY = 0.99

    def __init__(self, matrix: Tensor) -> None:
        self._matrix, self._steps = matrix, 0
        self._mean, self._square = torch.zeros_like(matrix), torch.zeros_like(matrix)
        self.covariances = [1e-20 * torch.eye(side) for side in matrix.shape]

    @torch.no_grad()
    def step(self, rate: float) -> None:
        slope, self._matrix.grad, self._steps = self._matrix.grad, None, self._steps + 1
        for covariance, sample in zip(self.covariances, (slope, slope.T), strict=True):
            covariance.lerp_(sample @ sample.T, 1 - self.DECAY)
        if self._steps < 10 or self._steps % 40 == 0:
            self._bases = [torch.linalg.eigh(each.double())[1].float() for each in self.covariances]
        left, right = self._bases
        self._mean.lerp_(slope, 0.1)
        self._square.lerp_((left.T @ slope @ right) ** 2, 1 - self.DECAY)
        spread = (self._square / (1 - self.DECAY**self._steps)).sqrt() + 1e-12
        change = (left.T @ self._mean @ right / spread).clamp(-1, 1)  # the bases may have turned
        self._matrix -= rate * left @ change @ right.T


def train(network: Network, folder: Path, steps: int, top_rate: float) -> None:
    pool = [collect(*each) for each in material(folder, "normal")]
    again = (each for _ in range(CODINGS) for each in enumerate(material(folder, "normal")))
    steps_per_coding = steps // (CODINGS * len(EXCERPTS) + 8) + 1
    optimisers = [Soap(matrix) for matrix in [*network.weights, network.biases]]
    totals = torch.zeros(2)
    for step in range(1, steps + 1):
        if step % steps_per_coding == 0 and (due := next(again, None)):
            load_network(*network.tables())
            pool[due[0]] = collect(*due[1])
        (planes, qps), left = batch_from(pool), 1 - step / steps
        before, after = network.errors(planes, qps)
        (after / (before + 500).sqrt()).mean().backward()  # so that no few units decide it
        for optimiser, end in zip(optimisers, ENDS, strict=True):
            if left > end:
                optimiser.step(top_rate * min(step / 30, 1, 1.5 * (left - end)))
        with torch.no_grad():
            for number, (weights, one) in enumerate(zip(network.weights, WEIGHT_ONES, strict=True)):
                if left > ENDS[number]:
                    most = 0.95 * MOST_WEIGHT / one
                    weights.copy_(network.layer(number).clamp(-most, most))
                elif weights.requires_grad:
                    whole = network.whole_layer(number, optimisers[number].covariances[1])
                    weights.copy_(whole / one).requires_grad_(False)
            totals += torch.stack([before.sum(), after.sum()])
        if step % (steps // 8) == 0:
            print(f"step {step}: the filter removes {1 - totals[1] / totals[0]:.2%} of the error")
            totals.zero_()


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the hybrid coder's neural loop filter.")
    parser.add_argument("folder", type=Path, help="the folder of clips")
    parser.add_argument("--steps", type=int, default=24000)
    parser.add_argument("--afresh", action="store_true", help="start from random weights")
    arguments = parser.parse_args()
    random.seed(0)
    torch.manual_seed(0)
    torch.set_num_threads(1)
    # The normal effort is quicker than the high one, and here it never drops the filter.
    efforts.EFFORTS = tuple(
        replace(effort, network=1, network_toll_bits=-1e9) for effort in efforts.EFFORTS
    )  # type: ignore[assignment]
    network, rate = Network(arguments.afresh), 0.006 if arguments.afresh else 0.003
    train(network, arguments.folder, arguments.steps, rate)
    network.write()


if __name__ == "__main__":
    main()
