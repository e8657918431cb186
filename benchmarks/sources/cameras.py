"""Network cameras on loopback, and what they film: flat pictures whose grey level counts up."""

import contextlib
import http.server
import io
import itertools
import re
import socket
import socketserver
import struct
import threading
import time

import av
import numpy as np

FPS = 30
_LEVELS = 100


def picture(number):
    flat = np.full((72, 64), 128, np.uint8)
    flat[:48] = 20 + 2 * (number % _LEVELS)
    return flat


def number_of(shown):
    return round((int(shown[0, 0]) - 20) / 2)


def coded(codec, count=_LEVELS, fps=FPS, form=None):
    """Return a packet for each picture, or the whole file if it is to have a `form`."""
    file, packets = io.BytesIO(), []
    with av.open(file, "w", form or "null") as container:
        tuning = {"qp": "5", "tune": "zerolatency", "g": "10", "x264-params": "repeat-headers=1"}
        stream = container.add_stream(codec, fps, tuning if codec == "libx264" else {})
        context = stream.codec_context
        context.width, context.height = 64, 48
        context.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        for number in range(count):
            for packet in stream.encode(av.VideoFrame.from_ndarray(picture(number), "yuv420p")):
                packets.append(bytes(packet))
                if form:
                    container.mux(packet)
    return file.getvalue() if form else packets


class Camera:
    """Films by the clock, whoever is watching. Each `with` is one time that it is switched on."""

    def __init__(self):
        self._born = time.monotonic()
        self.flowing = threading.Event()  # while it is clear, pictures queue up
        self.flowing.set()
        self._off = threading.Event()
        self._socket = socket.socket()  # keeps the port while the camera is off
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        self._socket.bind(("127.0.0.1", 0))
        self.place = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self.requests = 0

    @property
    def number(self):
        return int((time.monotonic() - self._born) * FPS)

    def age(self, shown):
        """In pictures."""
        return (self.number - number_of(shown)) % _LEVELS

    def release(self):
        self._socket.close()

    def __enter__(self):
        self._off = threading.Event()
        self._server = _Server(self._socket.getsockname(), self.Handler)
        self._server.camera = self
        threading.Thread(target=self._server.serve_forever, args=(0.01,)).start()
        return self

    def __exit__(self, *_):
        self._off.set()
        self._server.shutdown()
        self._server.server_close()

    def film(self, step=1):
        """Yield each picture's number when it is due, from the next multiple of `step`."""
        off = self._off
        for number in itertools.count((self.number // step + 1) * step):
            self.flowing.wait()
            if off.wait(self._born + number / FPS - time.monotonic()):
                return
            yield number


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = allow_reuse_port = daemon_threads = True

    def handle_error(self, *_):
        """A viewer may leave at any time."""


class Quiet(http.server.BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def begin(self, **headers):
        self.server.camera.requests += 1
        self.send_response(200)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()


class HttpCamera(Camera):
    """MJPEG at /video, one picture at /still.jpg, and a `recording` at /sized and /unsized."""

    recording = b""
    pieces = 1  # if more, one is sent for each tick of its clock

    def __init__(self):
        super().__init__()
        self.url, self.jpegs = f"http://{self.place}/video", coded("mjpeg")

    class Handler(Quiet):
        def do_GET(self):
            camera = self.server.camera
            if self.path == "/video":
                self.begin(Content_Type="multipart/x-mixed-replace; boundary=next")
                for number in camera.film():
                    jpeg = camera.jpegs[number % _LEVELS]
                    head = f"--next\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}"
                    self.wfile.write(head.encode() + b"\r\n\r\n" + jpeg + b"\r\n")
                return
            still = self.path.startswith("/still")
            body = camera.jpegs[camera.number % _LEVELS] if still else camera.recording
            self.begin(**({} if "unsized" in self.path else {"Content_Length": len(body)}))
            for piece in np.array_split(np.frombuffer(body, np.uint8), camera.pieces):
                self.wfile.write(piece)
                time.sleep((camera.pieces > 1) / FPS)


class RtspCamera(Camera):
    """H.264 over RTSP (RFC 2326). It agrees to UDP, but as behind a firewall none arrives."""

    def __init__(self):
        super().__init__()
        self.url, self.packets = f"rtsp://admin:secret@{self.place}/video", coded("libx264")
        self.stamp_offset = 0

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            method = ""
            while method != "PLAY":
                request = "".join(map(bytes.decode, iter(self.rfile.readline, b"\r\n")))
                method, body = request.split()[0], ""
                lines = ["RTSP/1.0 200 OK", re.search(r"CSeq: \d+", request)[0], "Session: 42"]
                if method == "DESCRIBE":
                    body = "v=0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\n"
                    lines.append(f"Content-Length: {len(body)}")
                lines += re.findall(r"Transport: \S+", request)
                self.wfile.write("\r\n".join([*lines, "", body]).encode())
            with contextlib.suppress(OSError):
                self._play(self.server.camera)

        def _play(self, camera):
            sequence = itertools.count()
            for number in camera.film(step=10):
                units = re.split(b"\0?\0\0\1", camera.packets[number % _LEVELS])[1:]
                stamp = (number * 90_000 // FPS + camera.stamp_offset) % 2**32
                for unit in units:
                    kind = 96 + 128 * (unit is units[-1])
                    rtp = struct.pack(">BBHII", 0x80, kind, next(sequence), stamp, 1) + unit
                    self.wfile.write(struct.pack(">cBH", b"$", 0, len(rtp)) + rtp)
