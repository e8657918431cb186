import asyncio
import os

from backcloth.live import typed_lines


def test_lines_come_whole_until_the_input_ends(monkeypatch):
    reading, writing = os.pipe()
    monkeypatch.setattr(typed_lines, "_STANDARD_INPUT", reading)
    os.write(writing, b"one\n\xff\n" + b"x" * 4000 + b"\nlast")
    os.close(writing)

    async def read():
        return [line async for line in typed_lines.typed_lines()]

    first, damaged, long, last = asyncio.run(read())
    os.close(reading)
    assert (first, damaged, last) == ("one", "\N{REPLACEMENT CHARACTER}", "last")
    assert len(long) <= 2048
