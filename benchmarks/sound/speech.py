"""Speech to measure with, from espeak-ng or from recordings."""

import io
import subprocess
from pathlib import Path

import av
import numpy as np

from protocol.sound.samples import FRAME_SAMPLES, SAMPLE_RATE, Samples

SENTENCES = (
    "The garden gate was open when we came home, and the old dog was asleep on the path.",
    "She said that the train would leave at a quarter past six, but nobody believed her.",
    "Please bring five fresh loaves, some cheese, and a jar of honey for the journey.",
    "How many people are waiting in the other room, and shall we try again tomorrow?",
)


def speak(text: str, voice: str = "en") -> Samples:
    """Return a whole number of frames, with peaks at half of full scale."""
    wave = subprocess.check_output(["espeak-ng", "--stdout", "-s", "150", "-v", voice, text])
    samples = read(io.BytesIO(wave))
    return np.asarray(samples * (16_384 / np.abs(samples).max()), np.int16)


def read(file: Path | io.BytesIO) -> Samples:
    """Return a recording as a whole number of frames."""
    resampler = av.AudioResampler("s16", "mono", SAMPLE_RATE)
    with av.open(file, "r") as container:
        parts = [out for frame in container.decode(audio=0) for out in resampler.resample(frame)]
    samples = np.concatenate([part.to_ndarray()[0] for part in parts])
    return samples[: len(samples) - len(samples) % FRAME_SAMPLES]


def level_db(samples: Samples) -> float:
    """Return the mean power, relative to one step of a sample."""
    return float(10 * np.log10(np.mean(np.square(samples, dtype=float)) + 1e-3))
