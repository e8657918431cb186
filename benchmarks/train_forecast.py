"""Fit the models by which the hybrid encoder chooses its trials.

    python -m benchmarks.train_forecast CLIP_FOLDER

rewrites codec_ext/hybrid/encoder/trained_forecast.py, which is no part of the format. It times
the trials, so two runs agree only roughly.
"""

import argparse
from collections import deque
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.training import coded_frames, material, write_tables
from codec_ext.hybrid.encoder import trained_forecast

JOURNAL_ENTRIES = 60_000  # of each excerpt, at most
TRIALS = ("whole", "merges", "intra", "split", "pairs", "other bases")
DEPTHS = 4
RIDGE = 1e-4


def fit_log_mean(features: NDArray[np.float64], values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return weights for log2 of the expected value: a Poisson regression, by Newton's method.

    Samples count by the root of their size, or a few very costly blocks would decide the fit.
    """
    mean = values.mean() + 1e-3
    values, count = values / mean, features.shape[1]
    centre = np.r_[0, features.mean(axis=0)[1:]]
    centred, weights = features - centre, np.zeros(count)
    for _ in range(40):
        expected = np.exp(np.clip(centred @ weights, -20, 10))
        share = 1 / np.sqrt(expected + 0.1) / len(values)
        slope = centred.T @ (share * (values - expected)) - RIDGE * weights
        curve = (centred.T * (share * expected)) @ centred + RIDGE * np.eye(count)
        step = np.linalg.solve(curve, slope)
        weights += 0.7 * step / max(1, abs(step).max())
    weights[0] += np.log(mean) - centre @ weights
    return weights / np.log(2)


def main() -> None:
    parser = argparse.ArgumentParser(description="Fit the hybrid encoder's forecast.")
    parser.add_argument("folder", type=Path, help="the folder of clips")
    journals = []
    for clip, encoder in material(parser.parse_args().folder, "normal"):
        journal = encoder._coder.keep_journal(JOURNAL_ENTRIES)
        deque(coded_frames(clip, encoder), maxlen=0)
        journals.append(journal[journal["features"][:, 0] > 0])
    entries = np.concatenate(journals)

    lines = []
    for kind, name in enumerate(TRIALS):
        lines.append(f"    [  # {name}")
        for depth in range(DEPTHS):
            chosen = entries[(entries["kind"] == kind) & (entries["depth"] == depth)]
            model = np.zeros(entries["features"].shape[1])  # where the trial is never made
            if len(chosen):
                features, gains = chosen["features"].astype(float), chosen["gain"]
                model = fit_log_mean(features, gains) - fit_log_mean(features, chosen["time_us"])
                means = f"{gains.mean():.1f} bits in {chosen['time_us'].mean():.1f} us"
                print(f"{name}, {64 >> depth} wide: {len(chosen)} trials saved {means}")
            first, second = (", ".join(f"{w:.3f}" for w in half) for half in np.split(model, 2))
            lines += [f"        [{first},", f"         {second}],"]
        lines.append("    ],")
    text = "\n".join(["MODELS = [  # by trial, depth and feature", *lines, "]"])
    write_tables(trained_forecast.__file__, "train_forecast", text)


if __name__ == "__main__":
    main()
