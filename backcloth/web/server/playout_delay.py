"""Tells a browser to show each picture as it comes, by WebRTC's playout-delay header extension.

The call has already evened the pictures out. On loopback a browser's own jitter buffer and frame
scheduler have nothing to add but delay, which grows when the machine is busy.
"""

import re
from dataclasses import replace

from aiortc import RTCRtpHeaderExtensionParameters, RTCRtpSender
from aiortc.rtcrtpparameters import RTCRtpSendParameters

_URI = "http://www.webrtc.org/experiments/rtp-hdrext/playout-delay"
_MID_URI = "urn:ietf:params:rtp-hdrext:sdes:mid"
_NO_DELAY = "\0\0\0"  # the least and the most, in 12 bits each


def ask_for_no_delay(senders: list[RTCRtpSender], offer: str, answer: str) -> str:
    """Have these senders of video add the extension, if it is offered. Return the new answer."""
    offered = re.search(rf"(?m)^a=extmap:([1-9]|1[0-4]) {re.escape(_URI)}\r\n", offer)
    if not offered:
        return answer
    for sender in senders:
        _add_extension(sender, int(offered[1]))
    return re.sub(r"(?ms)^m=video .*?(?=^a=rtpmap)", lambda head: head[0] + offered[0], answer)


def _add_extension(sender: RTCRtpSender, number: int) -> None:
    """aiortc does not know this extension, but writes any text as a MID under any number.

    The true MID is not missed, since the answer names each stream's SSRC.
    """
    send = sender.send

    async def send_extended(parameters: RTCRtpSendParameters) -> None:
        extension = RTCRtpHeaderExtensionParameters(number, _MID_URI)
        await send(replace(parameters, muxId=_NO_DELAY, headerExtensions=[extension]))

    sender.send = send_extended  # type: ignore[method-assign]
