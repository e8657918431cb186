"""Train the hybrid coder's neural loop filter. It needs PyTorch: pip install '.[train]'.

    python -m benchmarks.train_network CLIP_FOLDER [--steps N] [--afresh]

codes the material with the present weights, goes on training from them, and rewrites
codec_ext/hybrid/common/trained_network.py. The filter changes what it will be given, so run this
a few times. New weights need a new wire version.
"""

import argparse
import random
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import conv2d

from benchmarks.training import as_hex, coded_frames, material, write_tables
from codec_ext.hybrid.common import trained_network
from codec_ext.hybrid.common.loop_filters.network import LAYER_SHAPES
from codec_ext.hybrid.decoder.frame_decoder import HybridDecoder
from codec_ext.picture import planes_of

BATCH = 32
ROUNDED_SHARE = 0.25  # of the steps, at the end, in which the weights are rounded as they will be
PLANE_WEIGHTS = torch.tensor([1, 1, 1, 1, 3, 3.0])[:, None, None]  # as the encoder weighs errors
# Where each input plane starts: luma, chroma, chroma's residual and luma's.
LUMA, U, V, RESIDUAL_U, RESIDUAL_V, RESIDUAL_LUMA = 0, 4, 5, 6, 7, 8
WANTED, LIVE = 12, 18  # after the inputs: the source's six planes, and which places count


class Units(NamedTuple):
    planes: Tensor  # unit, plane, 20, 20
    qps: Tensor


def collect(folder: Path) -> Units:
    stacks, qps = [], []
    for clip, encoder in material(folder, "high"):
        decoder = HybridDecoder(clip.width, clip.height, True, 1)
        for picture, frame in coded_frames(clip, encoder):
            luma, u, v = planes_of(picture)
            source = np.stack(
                [luma[::2, ::2], luma[::2, 1::2], luma[1::2, ::2], luma[1::2, 1::2], u, v]
            )
            source = np.pad(source, ((0, 0), (2, 10), (2, 10)))
            for x, y, qp, inputs, live in decoder.decode_for_network(frame.payload, frame.mode):
                wanted = source[:, y // 2 : y // 2 + 20, x // 2 : x // 2 + 20]
                places = np.pad(live.repeat(4, 0).repeat(4, 1), 2)
                stacks.append(np.concatenate([inputs, wanted, places[None]]))
                qps.append(qp)
    return Units(torch.from_numpy(np.array(stacks)), torch.tensor(qps).float()[:, None, None, None])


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
    """network.pyx in floats: a hidden value of 1 is 32 there, and a weight of 1 is 64."""

    def __init__(self, afresh: bool) -> None:
        self.weights, self.biases = [], []
        for number, (outputs, side, inputs) in enumerate(LAYER_SHAPES):
            weights = torch.tensor(np.frombuffer(trained_network.WEIGHTS[number], np.int8)) / 64
            biases = torch.tensor(np.frombuffer(trained_network.BIASES[number], "<i2")) / 2048
            if afresh:
                spread = (0.02 if outputs == 8 else 1) / side / inputs**0.5
                weights, biases = spread * torch.randn_like(weights), 0 * biases
            self.weights.append(weights.view(outputs, -1).requires_grad_())
            self.biases.append(biases.view(outputs, 2).requires_grad_())

    def layer(self, number: int, rounded: bool) -> Tensor:
        """Return a layer's weights by output, tap and input, within the kernel's limits."""
        outputs, _, inputs = LAYER_SHAPES[number]
        weights = self.weights[number].view(outputs, -1, inputs)
        if number == 0:  # blind to each plane's brightness
            parts = list(weights.split([4, 1, 1, 6], dim=2))
            parts[:3] = [part - part.mean((1, 2), keepdim=True) for part in parts[:3]]
            weights = torch.cat(parts, dim=2)
        if not rounded:
            return weights
        limit = 127 if number else 60
        whole = (64 * weights.detach()).round().clamp(-limit, limit)
        if number == 0:
            for part in whole.split([4, 1, 1, 6], dim=2)[:3]:
                _balance(part)
        return weights + (whole / 64 - weights).detach()

    def errors(self, planes: Tensor, qps: Tensor, rounded: bool) -> tuple[Tensor, Tensor]:
        """Return each unit's error before and after the filter, as a cost in bits."""
        scale = 2 ** ((qps - 12) / 8)
        values = ((planes[:, :WANTED] - 128) / scale).contiguous(memory_format=torch.channels_last)
        for number, (outputs, side, inputs) in enumerate(LAYER_SHAPES):
            weights = self.layer(number, rounded).view(outputs, side, side, inputs)
            bias, per_qp = self.biases[number].T
            values = conv2d(values, weights.permute(0, 3, 1, 2), bias)
            if number == 0:
                values = values + per_qp[:, None, None] * (qps - 28) / 10
            if outputs == 16:
                values = values.clamp(0, 127 / 32)
        inner = planes[:, :, 2:-2, 2:-2]
        before = inner[:, WANTED:LIVE] - inner[:, :RESIDUAL_U]
        after = before - values[:, :6] * scale / 4
        worth = inner[:, LIVE:] * PLANE_WEIGHTS * 2 ** ((12 - qps) / 3) / 0.58
        return (worth * before**2).sum((1, 2, 3)), (worth * after**2).sum((1, 2, 3))

    def write(self) -> None:
        weights = [(64 * self.layer(n, True)).round().char() for n in range(len(LAYER_SHAPES))]
        biases = [(2048 * biases).round().clamp(-32768, 32767).short() for biases in self.biases]
        text = ""
        for name, meaning, tables in (
            ("WEIGHTS", "int8 by output, tap and input", weights),
            ("BIASES", "int16 by output: at QP 28, and for 10 more", biases),
        ):
            items = (as_hex(table.detach().numpy().tobytes(), "    ") for table in tables)
            text += f"{name} = [  # for each layer, {meaning}\n"
            text += "".join(f"    {item},\n" for item in items) + "]\n"
        write_tables(trained_network.__file__, "train_network", text.rstrip())


def _balance(whole: Tensor) -> None:
    """Make each output's whole weights sum to zero, by shrinking the largest."""
    flat = whole.reshape(len(whole), -1).clone()
    while (excess := flat.sum(1, keepdim=True).sign()).any():
        flat.scatter_add_(1, (flat * excess).argmax(1, keepdim=True), -excess)
    whole.copy_(flat.view_as(whole))


class Soap:
    """Adam in the eigenbases of the gradients' covariances (SOAP; Vyas and others, 2024).

    Neighbouring samples are so alike that plain Adam would take many times as long.
    """

    DECAY = 0.97

    def __init__(self, matrix: Tensor) -> None:
        self._matrix, self._steps = matrix, 0
        self._mean, self._square = torch.zeros_like(matrix), torch.zeros_like(matrix)
        self._covariances = [1e-20 * torch.eye(side) for side in matrix.shape]

    @torch.no_grad()
    def step(self, rate: float) -> None:
        slope, self._matrix.grad, self._steps = self._matrix.grad, None, self._steps + 1
        for covariance, sample in zip(self._covariances, (slope, slope.T), strict=True):
            covariance.lerp_(sample @ sample.T, 1 - self.DECAY)
        if self._steps < 10 or self._steps % 40 == 0:
            self._bases = [
                torch.linalg.eigh(each.double())[1].float() for each in self._covariances
            ]
        left, right = self._bases
        self._mean.lerp_(slope, 0.1)
        self._square.lerp_((left.T @ slope @ right) ** 2, 1 - self.DECAY)
        spread = (self._square / (1 - self.DECAY**self._steps)).sqrt() + 1e-12
        self._matrix -= rate * left @ (left.T @ self._mean @ right / spread) @ right.T


def train(network: Network, units: Units, steps: int, top_rate: float) -> None:
    optimisers = [Soap(matrix) for matrix in network.weights + network.biases]
    totals = torch.zeros(2)
    for step in range(1, steps + 1):
        chosen, left = torch.randint(len(units.qps), (BATCH,)), 1 - step / steps
        planes, qps = varied(units.planes[chosen]), units.qps[chosen]
        before, after = network.errors(planes, qps, rounded=left < ROUNDED_SHARE)
        (after / (before + 500).sqrt()).mean().backward()  # so that no few units decide it
        for optimiser in optimisers:
            optimiser.step(top_rate * min(step / 30, 1, 1.5 * left + 0.005))
        with torch.no_grad():
            network.weights[0].clamp_(-0.9, 0.9)
            totals += torch.stack([before.sum(), after.sum()])
        if step % (steps // 4) == 0:
            print(f"step {step}: the filter removes {1 - totals[1] / totals[0]:.2%} of the error")
            totals.zero_()


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the hybrid coder's neural loop filter.")
    parser.add_argument("folder", type=Path, help="the folder of clips")
    parser.add_argument("--steps", type=int, default=8000)
    parser.add_argument("--afresh", action="store_true", help="start from random weights")
    arguments = parser.parse_args()
    random.seed(0)
    torch.manual_seed(0)
    torch.set_num_threads(1)
    network, rate = Network(arguments.afresh), 0.01 if arguments.afresh else 0.005
    train(network, collect(arguments.folder), arguments.steps, rate)
    network.write()


if __name__ == "__main__":
    main()
