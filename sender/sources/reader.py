"""One pass through a file: its decoded frames and sound, and whether it was whole."""

from __future__ import annotations  # Packet is generic only in its stub

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import av
from av.audio.frame import AudioFrame
from av.packet import Packet
from av.video.frame import VideoFrame

from sender.sources.container import Container
from sender.sources.timing import mean_fps

# How far one stream is read ahead in search of the other, which may have ended.
_MAX_VIDEO_AHEAD_PACKETS = 200
_MAX_SOUND_AHEAD_PACKETS = 5000
_MAX_VIDEO_AHEAD_BYTES = 32 << 20
# How much of a file is read to measure its frame rate.
_SURVEY_PACKETS = 10_000
_SURVEY_BYTES = 64 << 20
_END_SLACK_BYTES = 64  # a packet's own header
_JPEG_END = b"\xff\xd9"


class Reader:
    """Decodes on demand. Damage is passed over and noted in `damaged`."""

    def __init__(self, container: Container, assumed_fps: float | None) -> None:
        """`assumed_fps` is the speed of a bare stream of pictures that states none."""
        self.container = container
        self._video, self._audio = container.video, container.audio
        self._assumed_fps = assumed_fps if container.is_untimed else None
        self.has_sound = self._audio is not None
        self.splicing = container.splicing
        self.damaged = False
        # A frame whose stamp this accepts is not decoded, unless others are predicted from it.
        self.unwanted: Callable[[float], bool] | None = None
        self._packets = self._demux()
        self._video_queue: deque[Packet[Any]] = deque()
        self._sound_queue: deque[Packet[Any]] = deque()
        self._last_packet: Packet[Any] | None = None
        self._read_to_s = 0.0
        self._read_to_byte = 0

    def close(self) -> None:
        self.container.close()

    def fps(self, stamps_s: Sequence[float] = ()) -> float:
        """Return the frame rate that the file declares, unless its stamps belie it."""
        declared = self.container.declared_rates
        return self._assumed_fps or mean_fps(stamps_s, declared, self.splicing)

    def survey(self) -> list[float]:
        """Return the first frames' timestamps in seconds. This uses up the reader."""
        stamps_s = []
        video = (packet for packet in self._packets if packet.stream is self._video)
        for packet in islice(video, _SURVEY_PACKETS):
            if packet.dts is not None:
                stamps_s.append(float(packet.dts * packet.time_base))
            if self._read_to_byte > _SURVEY_BYTES:
                break
        return stamps_s

    def video(self) -> Iterator[tuple[VideoFrame, float | None]]:
        """Yield each frame with its timestamp in seconds."""
        while True:
            while not self._video_queue and self._queue_packet():
                pass
            packet = self._video_queue.popleft() if self._video_queue else None
            self._video.codec_context.skip_frame = "NONREF" if self._may_skip(packet) else "DEFAULT"
            try:
                frames = self._video.decode(packet)  # None drains the decoder
            except av.FFmpegError:
                frames, self.damaged = [], True
            for frame in frames:
                self.damaged |= frame.is_corrupt
                yield frame, None if self._assumed_fps else self.container.stamp_s(frame)
            if packet is None:
                return

    def sound(self) -> list[AudioFrame] | None:
        """Return the next packet's sound, or None if there is none near this point."""
        while not self._sound_queue and self._may_read_ahead() and self._queue_packet():
            pass
        if self._audio is None or not self._sound_queue:
            return None
        try:
            return self._audio.decode(self._sound_queue.popleft())
        except av.FFmpegError:
            self.damaged = True
            return []

    def ended_early(self) -> bool:
        """Say, once all is read, whether the file held less than it promised."""
        form, declared_s = self.container.format, self.container.length_s
        if form in ("mjpeg", "jpeg_pipe"):
            return self._last_packet is not None and _JPEG_END not in bytes(self._last_packet)[-16:]
        if form == "yuv4mpegpipe" or (form == "matroska" and not declared_s):
            # Nothing is promised, but nothing follows the last frame of a whole file either.
            return (self.container.input.size or 0) > self._read_to_byte + _END_SLACK_BYTES
        promised_s = 0.0  # other formats state no length, and FFmpeg only guesses one
        if form == "avi":  # FFmpeg shortens its duration to suit the file's size
            promised_s = float(self._video.frames * (self._video.time_base or 0))
        elif form in ("mov", "matroska", "asf", "flv", "mxf"):
            promised_s = declared_s or 0
        return self._read_to_s < promised_s - max(0.1, 2.5 / self.fps())

    def _may_skip(self, packet: Packet[Any] | None) -> bool:
        if packet is None or packet.pts is None or self.unwanted is None:
            return False
        # Only in these is it certain that the stamp is the frame's own, and that no frame
        # of a higher layer needs it.
        form = self.container.format
        certain = self._video.codec_context.name == "h264" and form in ("mov", "matroska")
        return certain and self.unwanted(float(packet.pts * packet.time_base))

    def _may_read_ahead(self) -> bool:
        return (
            len(self._video_queue) < _MAX_VIDEO_AHEAD_PACKETS
            and sum(packet.size for packet in self._video_queue) < _MAX_VIDEO_AHEAD_BYTES
        )

    def _queue_packet(self) -> bool:
        packet = next(self._packets, None)
        if packet is None:
            return False
        if packet.stream is self._video:
            self._video_queue.append(packet)
        elif packet.stream is self._audio and len(self._sound_queue) < _MAX_SOUND_AHEAD_PACKETS:
            self._sound_queue.append(packet)
        return True

    def _demux(self) -> Iterator[Packet[Any]]:
        try:
            for packet in self.container.packets():
                self._last_packet = packet
                self.damaged |= packet.is_corrupt and not self.splicing  # joins look like damage
                self._read_to_byte = max(self._read_to_byte, (packet.pos or 0) + packet.size)
                stamp = packet.dts if packet.pts is None else packet.pts
                if stamp is not None:
                    end_s = (stamp + (packet.duration or 0)) * float(packet.time_base)
                    self._read_to_s = max(self._read_to_s, end_s)
                yield packet
        except av.FFmpegError:
            self.damaged |= self.container.format != "mpjpeg"  # its last boundary is an error
