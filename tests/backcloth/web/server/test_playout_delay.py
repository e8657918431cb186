import asyncio
from types import SimpleNamespace

from aiortc.rtcrtpparameters import RTCRtpSendParameters
from aiortc.rtp import HeaderExtensions, HeaderExtensionsMap, unpack_header_extensions

from backcloth.web.server.playout_delay import ask_for_no_delay

OFFERED = "a=extmap:5 http://www.webrtc.org/experiments/rtp-hdrext/playout-delay\r\n"
SECTION = "m=%s 9\r\n%sa=rtpmap:1 a\r\na=rtpmap:2 b\r\n"


def answer_with(line):
    return SECTION % ("audio", "") + 2 * (SECTION % ("video", line))


def test_aiortc_writes_a_delay_of_zero_under_the_offered_number():
    written = []

    async def send(parameters):
        extensions = HeaderExtensionsMap()
        extensions.configure(parameters)
        header = extensions.set(HeaderExtensions(mid=parameters.muxId, abs_send_time=1))
        written.extend(unpack_header_extensions(*header))

    sender = SimpleNamespace(send=send)
    assert ask_for_no_delay([sender], OFFERED, answer_with("")) == answer_with(OFFERED)
    asyncio.run(sender.send(RTCRtpSendParameters(muxId="1")))
    assert written == [(5, bytes(3))]


def test_a_browser_that_does_not_offer_it_is_not_sent_it():
    sender = SimpleNamespace(send=None)
    assert ask_for_no_delay([sender], answer_with(""), answer_with("")) == answer_with("")
    assert sender.send is None
