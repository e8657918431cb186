"""A source file with sound: pictures that the caller gives, and a tone that never stops."""

from collections.abc import Sequence
from pathlib import Path

import av
import numpy as np

from codec_ext.picture import Picture, size_of

_RATE_HZ = 48_000


def write_talking_clip(path: Path, pictures: Sequence[Picture], fps: int) -> None:
    with av.open(path, "w") as container:
        video = container.add_stream("libx264", fps, {"preset": "ultrafast", "crf": "18"})
        audio = container.add_stream("pcm_s16le", _RATE_HZ, layout="mono")
        assert isinstance(video, av.VideoStream) and isinstance(audio, av.AudioStream)
        video.width, video.height = size_of(pictures[0])
        samples_a_frame = _RATE_HZ // fps
        for number, picture in enumerate(pictures):
            container.mux(video.encode(av.VideoFrame.from_ndarray(picture, "yuv420p")))
            time_s = (number * samples_a_frame + np.arange(samples_a_frame)) / _RATE_HZ
            tone = 8000 * np.sin(2 * np.pi * 300 * time_s + 40 * np.sin(2 * np.pi * time_s))
            sound = av.AudioFrame.from_ndarray(tone.astype(np.int16)[None], "s16", "mono")
            sound.sample_rate, sound.pts = _RATE_HZ, number * samples_a_frame
            container.mux(audio.encode(sound))
        container.mux(video.encode() + audio.encode())
