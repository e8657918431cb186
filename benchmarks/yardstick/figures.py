"""Rate-quality plots, and stills at equal rate."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import av
from matplotlib.figure import Figure
from PIL import Image, ImageDraw

from backcloth.core.quality import psnr
from benchmarks.yardstick.results import OURS, Results
from benchmarks.yardstick.tables import QUALITIES
from codec_ext.picture import Picture, size_of

_COLUMNS = 4
_CAPTION_ROWS = 24


def plot_curves(results: Results, quality: str, path: Path) -> None:
    """Draw one panel for each clip."""
    columns = min(len(results.clips), _COLUMNS)
    rows = -(-len(results.clips) // columns)
    figure = Figure(figsize=(4.5 * columns, 3.8 * rows), layout="constrained")
    for place, clip in enumerate(results.clips, start=1):
        axes = figure.add_subplot(rows, columns, place, title=clip)
        for codec, curves in results.curves.items():
            points = curves[clip]
            axes.plot(
                [point.kbps for point in points],
                [QUALITIES[quality](point) for point in points],
                marker=".",
                label=codec,
                linewidth=2.5 if codec == OURS else 1,
                color="black" if codec == OURS else None,
            )
        lines = [point.line_kbps for point in points]
        axes.set(xscale="log", xlabel="kbit/s", ylabel=quality)
        axes.set_xticks(lines, [str(line) for line in lines])
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    figure.legend(handles=axes.lines, loc="outside lower center", ncols=2 * columns, frameon=False)
    if results.noise:
        figure.suptitle(f"With synthetic noise of sigma {results.noise:g}")
    figure.savefig(path)


def save_stills(runs: Mapping[str, Sequence[Picture]], numbers: Sequence[int], path: Path) -> None:
    """Draw unscaled pictures: a row for each frame number, a column for each run, source first."""
    sources = next(iter(runs.values()))
    width, height = size_of(sources[0])
    sheet = Image.new("RGB", (width * len(runs), (height + _CAPTION_ROWS) * len(numbers)))
    pen = ImageDraw.Draw(sheet)
    for column, (name, pictures) in enumerate(runs.items()):
        for row, (number, picture) in enumerate(zip(numbers, pictures, strict=True)):
            left, top = column * width, row * (height + _CAPTION_ROWS)
            detail = f"{psnr(sources[row], picture):.1f} dB" if column else f"frame {number}"
            pen.text((left + 4, top + 4), f"{detail}: {name}", font_size=14)
            frame = av.VideoFrame.from_numpy_buffer(picture, format="yuv420p")
            sheet.paste(frame.to_image(), (left, top + _CAPTION_ROWS))
    sheet.save(path)
