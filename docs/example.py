"""Send two seconds of a drawn picture over a 64 kbit/s line, and compare what arrives."""

import numpy as np

from backcloth import Decoder, Encoder

WIDTH, HEIGHT, FPS = 320, 240, 30

encoder = Encoder(WIDTH, HEIGHT, fps=FPS, rate=64_000)
decoder = Decoder()
y, x = np.indices((HEIGHT, WIDTH))
sizes = []

for frame in range(2 * FPS):
    picture = np.full((HEIGHT * 3 // 2, WIDTH), 128, np.uint8)  # I420: luma, then U, then V
    wall = 128 + 50 * np.sin(x / 9) * np.cos(y / 13)
    picture[:HEIGHT] = np.where(np.hypot(x - 40 - 4 * frame, y - 120) < 30, 235, wall)

    data = encoder.encode(picture)  # empty for a skipped frame
    shown = decoder.decode(data)  # which repeats the last picture
    sizes.append(len(data))

error = np.abs(shown.astype(int) - picture).mean()
print(f"{len(sizes)} frames in {sum(sizes)} bytes; the last is off by {error:.2f} grey levels")
