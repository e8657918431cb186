"""From the values of `--output` to running outputs."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from urllib.parse import urlsplit

from backcloth.errors import UserError
from backcloth.outputs.consumer import Consumer
from backcloth.outputs.network import NetworkStream, public_name
from backcloth.outputs.publisher import FORMATS, RTP_SOUND_PORT_STEP
from backcloth.outputs.steady import Output
from backcloth.outputs.virtual_camera import VirtualCamera
from backcloth.outputs.y4m import Y4mPipe
from backcloth.standard_streams import standard_output_for_data
from sender.sources.location import scheme_of

_STANDARD_OUTPUT, _CAMERA = "-", "camera"
_SCHEMES = ", ".join(f"{scheme}://" for scheme in FORMATS)
_HIGHEST_RTP_PORT = 65534 - RTP_SOUND_PORT_STEP


def check_targets(targets: Sequence[str]) -> None:
    for target in targets:
        if fault := "it is named twice" if targets.count(target) > 1 else _fault_of(target):
            raise UserError(f"--output {public_name(target)}: {fault}")


@contextlib.contextmanager
def open_outputs(targets: Sequence[str], sound: bool) -> Iterator[list[Output]]:
    check_targets(targets)
    with contextlib.ExitStack() as stack:

        def consumer_for(target: str) -> Consumer:
            if target == _STANDARD_OUTPUT:
                return Y4mPipe(stack.enter_context(standard_output_for_data()))
            return VirtualCamera() if target.lower() == _CAMERA else NetworkStream(target, sound)

        yield [stack.enter_context(Output(consumer_for(target))) for target in targets]


def _fault_of(target: str) -> str | None:
    if target == _STANDARD_OUTPUT:
        hint = "standard output is a terminal; pipe it into a program, as in `| ffplay -`"
        return hint if os.isatty(1) else None
    if target.lower() == _CAMERA:
        return None
    scheme = scheme_of(target)
    if scheme not in FORMATS:
        return f"type -, camera or a URL ({_SCHEMES}); for a file, use --record"
    try:
        url = urlsplit(target)
        host, port = url.hostname, url.port
    except ValueError:
        return "the host or port is not valid; in a password, type / ? # as %2F %3F %23"
    if not host or port == 0 or (port is None and scheme in ("udp", "rtp")):
        return f"name a host and port, as in {scheme}://127.0.0.1:5004"
    if scheme == "rtp" and port and port > _HIGHEST_RTP_PORT:
        return f"RTP takes four ports in a row, so the first is at most {_HIGHEST_RTP_PORT}"
    return None
