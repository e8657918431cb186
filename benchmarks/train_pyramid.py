"""Train the pyramid coder's class-adaptive filters, and write codec_ext/pyramid/trained.py.

    python -m benchmarks.train_pyramid CLIP_FOLDER

The filters are part of the wire format: raise WIRE_VERSION when they change.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from benchmarks.clips import load_clip
from codec_ext.cells.grid import Samples
from codec_ext.picture import planes_of
from codec_ext.pyramid import trained
from codec_ext.pyramid.layers import FILTER_ONE, FILTER_SHAPE, classes_of

# Never multi_face or lighting, whose licence is non-commercial. The rest are left for testing.
TRAINING_CLIPS = ("fourpeople", "room", "pamphlet")
FRAME_STRIDE = 25
RIDGE = 1.0  # keeps a class with few samples solvable, and the parent's own tap at zero


def train(planes: Iterable[Samples], layers: int = 2) -> NDArray[np.int64]:
    """Return the least-squares filters for the finest layers of these planes."""
    classes, sent, taps = FILTER_SHAPE
    products = np.tile(RIDGE * np.eye(taps), (classes, 1, 1))
    targets = np.zeros((classes, taps, sent))
    for children in planes:
        for _ in range(layers):
            rows, columns = children.shape[0] // 2, children.shape[1] // 2
            squares = children[: 2 * rows, : 2 * columns].reshape(rows, 2, columns, 2)
            families = squares.swapaxes(1, 2).reshape(-1, 4)
            parents = (families.sum(axis=1) + 2) // 4
            wanted = families[:, 1:] - parents[:, None].astype(float)
            children = parents.astype(np.uint8).reshape(rows, columns)
            class_of = classes_of(children).ravel()
            windows = sliding_window_view(np.pad(children, 1, "edge"), (3, 3)).reshape(-1, taps)
            neighbours = windows - parents[:, None].astype(float)
            for number in range(classes):
                members = class_of == number
                inputs = neighbours[members]
                products[number] += inputs.T @ inputs
                targets[number] += inputs.T @ wanted[members]
    solved = np.linalg.solve(products, targets).swapaxes(1, 2)
    filters = np.asarray(np.rint(solved * FILTER_ONE), np.int64)
    filters[:, :, taps // 2] = FILTER_ONE - filters.sum(axis=2)  # so that flat areas stay flat
    return filters


def as_module(filters: NDArray[np.int64]) -> str:
    rows = "".join(f"    {tuple(row)},\n" for row in filters.reshape(-1, filters.shape[2]).tolist())
    return (
        f'"""Written by benchmarks/train_pyramid.py from {", ".join(TRAINING_CLIPS)}."""\n\n'
        f"# For each class, a row of taps for each of the three sent samples; {FILTER_ONE} is 1.\n"
        f"FILTERS = (\n{rows})\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the pyramid coder's filters.")
    parser.add_argument("folder", type=Path, help="the folder of clips")
    parser.add_argument("--output", type=Path, default=Path(trained.__file__))
    arguments = parser.parse_args()
    planes = (
        plane
        for name in TRAINING_CLIPS
        for picture in load_clip(arguments.folder, name).pictures[::FRAME_STRIDE]
        for plane in planes_of(picture)
    )
    arguments.output.write_text(as_module(train(planes)))
    print(f"wrote {arguments.output}")


if __name__ == "__main__":
    main()
