"""A call from OpenCV to OpenCV. The sending end finds the edges, and the other shows them.

python example_call.py                      waits, and prints its code
python example_call.py HOST CODE [SOURCE]   sends the first camera, or a video file
"""

import sys
import time

import cv2

import backcloth


def receive() -> None:
    with backcloth.Receiver() as receiver:
        print(f"Now run: python {sys.argv[0]} 127.0.0.1 {receiver.code}", flush=True)
        for picture in receiver.frames():  # ends when the sender hangs up
            cv2.imshow("Backcloth", picture)
            if cv2.waitKey(1) == ord("q"):
                break


def send(host: str, code: str, file: str | None = None) -> None:
    source = cv2.VideoCapture(file or 0)
    if not source.isOpened():
        sys.exit(f"cannot open {file or 'a camera; name a video file after the code'}")
    fps = min(source.get(cv2.CAP_PROP_FPS) or 30, 120)
    with backcloth.Sender(host, code, rate=384_000, fps=fps) as sender:
        due_at = time.monotonic()
        while (picture := source.read()[1]) is not None:
            picture[cv2.Canny(picture, 150, 300) > 0] = 0, 255, 0
            sender.send(picture)
            if file:  # a camera sets its own pace
                due_at += 1 / fps
                time.sleep(max(due_at - time.monotonic(), 0))


if __name__ == "__main__":
    try:
        if len(sys.argv) == 1:
            receive()
        elif len(sys.argv) in (3, 4):
            send(*sys.argv[1:])
        else:
            sys.exit(__doc__)
    except backcloth.CallError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        pass
