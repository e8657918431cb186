"""Files of every kind give the right picture: upright, in shape and in the right colours."""

import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

from sender.sources.file import FileSource

CORNERS = np.array([[[200, 40, 40], [40, 200, 40]], [[40, 40, 200], [230, 230, 230]]], np.uint8)


def card(width=64, height=48, form="yuv420p", **colours):
    """Return a frame with one of CORNERS in each quarter."""
    rows, columns = np.arange(height) * 2 // height, np.arange(width) * 2 // width
    frame = av.VideoFrame.from_ndarray(CORNERS[rows][:, columns].copy(), "rgb24")
    colours = {"dst_colorspace": "itu601", "dst_color_range": "MPEG", **colours}
    return frame if form == "rgb24" else frame.reformat(format=form, **colours)


def rgb_of(picture):
    return av.VideoFrame.from_ndarray(picture, "yuv420p").to_ndarray(format="rgb24").astype(int)


def first_picture(path, **options):
    return next(FileSource(path, **options).frames()).picture


def corners_of(picture):
    rgb = rgb_of(picture)
    height, width, _ = rgb.shape
    return rgb[height // 4 :: height // 2, width // 4 :: width // 2]


@pytest.mark.parametrize(
    ("form", "codec", "colours"),
    [
        ("yuv420p10le", "libx264", {}),
        ("yuv422p", "libx264", {}),
        ("yuv444p", "libx264", {}),
        ("yuv411p", "ffv1", {}),
        ("rgb24", "png", {}),
        ("yuv420p", "libx264", {"dst_color_range": "JPEG"}),
        ("yuv420p", "ffv1", {"dst_color_range": "JPEG"}),
        ("yuv420p", "libx264", {"dst_colorspace": "itu709"}),
        ("yuv422p10le", "ffv1", {"dst_colorspace": "itu709", "dst_color_range": "JPEG"}),
    ],
)
def test_colours(write_video, form, codec, colours):
    path = write_video("a.mov" if codec == "png" else "a.mkv", [card(form=form, **colours)], codec)
    assert corners_of(first_picture(path)) == pytest.approx(CORNERS, abs=4)


def test_grey(write_video):
    frame = av.VideoFrame.from_ndarray(np.full((48, 64), 240, np.uint8), "gray")
    assert rgb_of(first_picture(write_video("a.mov", [frame], "png"))) == pytest.approx(240, abs=2)


@pytest.mark.parametrize("transfer", [18, 16], ids=["HLG", "PQ"])
def test_a_grey_card_in_hdr_is_an_ordinary_grey_card(write_video, transfer):
    planes = np.full((72, 64), 512, np.uint16)
    planes[:48] = 64 + 876 * 0.38  # 26 cd/m2 in both
    frame = av.VideoFrame.from_ndarray(planes, "yuv420p10le")
    frame.colorspace, frame.color_primaries, frame.color_trc = 9, 9, transfer
    expected = 16 + 219 * (26 / 203) ** (1 / 2.4)
    assert first_picture(write_video("a.mp4", [frame]))[:48] == pytest.approx(expected, abs=2)


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("quarters", range(4))
def test_rotation(write_video, quarters, mirrored):
    def turn(video):
        video.set_display_rotation(90 * quarters, hflip=mirrored)

    picture = first_picture(write_video("a.mp4", [card()], prepare=turn))
    expected = np.rot90(CORNERS, quarters)[:, :: -1 if mirrored else 1]
    assert picture.shape == ((96, 48) if quarters % 2 else (72, 64))
    assert corners_of(picture) == pytest.approx(expected, abs=4)


@pytest.mark.parametrize(
    ("stored", "aspect", "box", "expected"),
    [
        ((65, 49), 1, None, (64, 48)),
        ((64, 48), 2, None, (128, 48)),
        ((72, 48), Fraction(8, 9), None, (64, 48)),
        ((176, 144), Fraction(12, 11), None, (176, 144)),
        ((160, 90), 1, (64, 64), (64, 36)),
        ((48, 96), 1, (640, 480), (240, 480)),
        ((64, 48), 2, (64, 48), (64, 24)),
        ((4096, 128), 1, None, (3840, 120)),
    ],
)
def test_size(write_video, stored, aspect, box, expected):
    def stretch(video):
        video.codec_context.sample_aspect_ratio = Fraction(aspect)

    source = FileSource(write_video("a.mp4", [card(*stored, "yuv444p")], prepare=stretch), box)
    assert (source.width, source.height) == expected
    assert corners_of(next(source.frames()).picture) == pytest.approx(CORNERS, abs=4)


def test_a_size_that_changes_midway_gets_bars(write_video, tmp_path):
    parts = [
        write_video(f"{w}.ts", [card(w, h) for _ in range(20)]) for w, h in ((64, 48), (96, 36))
    ]
    (tmp_path / "ab.ts").write_bytes(b"".join(Path(part).read_bytes() for part in parts))
    frames = list(FileSource(str(tmp_path / "ab.ts")).frames())
    assert [frame.time_s for frame in frames] == pytest.approx(np.arange(40) / 25)
    expected = np.array([[0, 0, 0], *CORNERS[:, 0], [0, 0, 0]])
    assert rgb_of(frames[-1].picture)[[4, 18, 30, 44], 16] == pytest.approx(expected, abs=6)


def test_interlace_leaves_no_combs(write_video):
    def interlace(video):
        video.codec_context.options["x264-params"] = "tff=1"

    pictures = np.full((5, 72, 64), 128, np.uint8)
    for field in range(10):  # a bar that moves from each field to the next
        pictures[field // 2, field % 2 : 48 : 2, 6 * field : 6 * field + 6] = 230
    frames = [av.VideoFrame.from_ndarray(picture, "yuv420p") for picture in pictures]
    results = list(FileSource(write_video("a.mkv", frames, prepare=interlace)).frames())
    assert [frame.time_s for frame in results] == pytest.approx(np.arange(5) / 25)
    assert abs(np.diff(results[2].picture[4:44].astype(int), axis=0)).max() < 10


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg program")
@pytest.mark.parametrize(
    ("name", "size", "count", "fps"),
    [
        ("IMG_8368.MOV", (1080, 1920), 34, 30),
        ("cfhd_odd.mp4", (496, 240), 10, 14.587),
        ("firefox53.webm", (640, 480), 250, 25),
        ("frames0-6.mjpg", (640, 480), 5, 25),
        ("interlaced_crop.mp4", (640, 360), 126, 25),
        ("yuv422p8_input.y4m", (640, 360), 3, 25),
    ],
)
def test_awkward_clips_look_as_ffmpeg_renders_them(clips, caplog, name, size, count, fps):
    path = str(clips / "odd" / name)
    source = FileSource(path)
    frames = source.frames()
    ours = rgb_of(next(frames).picture)
    filters = f"bwdif=deint=1,format=rgb24,crop={size[0]}:{size[1]}:0:0"
    command = ["ffmpeg", "-i", path, "-vf", filters, "-frames", "1", "-f", "rawvideo", "-"]
    theirs = np.frombuffer(
        subprocess.run(command, capture_output=True, check=True).stdout, np.uint8
    )
    assert abs(ours.ravel() - theirs).mean() < 2.5
    assert (source.width, source.height, 1 + sum(1 for _ in frames)) == (*size, count)
    assert source.fps == pytest.approx(fps, rel=0.002)
    assert not caplog.records
