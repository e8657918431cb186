// Pictures and sound by WebRTC. server/peer.py is the other half.

const CONNECT_MS = 3000;
const STATS_MS = 200;

// The kbit/s of a guest's picture. It is coded again for the thin line, so it should arrive as clean
// as the link allows.
const LOOPBACK_KBPS = { least: 1500, start: 6000, most: 6000 };
const NETWORK_KBPS = { least: 300, start: 1500, most: 3000 };

export class Peer {
  #link;
  #connection = new RTCPeerConnection({ bundlePolicy: "max-bundle" });
  #checkingSince = Infinity;
  #reports = new Map();
  #timer = setInterval(() => this.#askForKeyframes(), STATS_MS);

  constructor(link) {
    this.#link = link;
    const direction = link.state.seat ? "sendrecv" : "recvonly";
    const sections = [["audio", direction], ["video", direction], ["video", "recvonly"]];
    const transceivers = sections.map(([kind, direction]) => this.#connection.addTransceiver(kind, { direction }));
    for (const { receiver } of transceivers) receiver.jitterBufferTarget = 0;
    this.tracks = transceivers.map(({ receiver }) => receiver.track);
    this.#connection.oniceconnectionstatechange = () => {
      const working = ["connected", "completed"].includes(this.#connection.iceConnectionState);
      this.#checkingSince = working ? Infinity : performance.now();
    };
    this.#attempt(this.#offer());
  }

  get connected() {
    return this.#connection.connectionState === "connected";
  }

  get failed() {
    return this.#connection.connectionState === "failed" || performance.now() - this.#checkingSince > CONNECT_MS;
  }

  receive({ type, sdp }) {
    if (type === "answer") this.#attempt(this.#accept(sdp));
  }

  sendTracks(...tracks) {
    tracks.forEach((track, n) => {
      const { sender } = this.#connection.getTransceivers()[n];
      sender.replaceTrack(track).catch(console.warn);
    });
  }

  close() {
    clearInterval(this.#timer);
    this.#connection.close();
  }

  #attempt(step) {
    step.catch((error) => {
      console.warn(error);
      this.#checkingSince = -Infinity;
    });
  }

  async #offer() {
    await this.#connection.setLocalDescription();
    // No candidates are needed: the server learns this address from the browser's own checks.
    this.#link.send("offer", { sdp: this.#connection.localDescription.sdp });
  }

  async #accept(answer) {
    const kbps = this.#link.state.host ? LOOPBACK_KBPS : NETWORK_KBPS;
    this.#checkingSince = performance.now();
    await this.#connection.setRemoteDescription({ type: "answer", sdp: tuned(answer, kbps) });
    if (this.#link.state.seat) {
      const { sender } = this.#connection.getTransceivers()[1];
      const parameters = sender.getParameters();
      parameters.encodings[0].maxBitrate = kbps.most * 1000;
      // A browser's H.264 encoder stops at a coarser quantiser than its VP8.
      parameters.encodings[0].codec = parameters.codecs?.find(({ mimeType }) => mimeType === "video/VP8");
      // Each new size would start the thin line's memories afresh.
      parameters.degradationPreference = "maintain-resolution";
      await sender.setParameters(parameters);
    }
  }

  /**
   * aiortc does not pass the browser's own requests (PLI) on to the shared encoder, and the browser
   * makes one only after 3 s. So ask when packets have come for a while, and no picture of them.
   */
  async #askForKeyframes() {
    for (const report of (await this.#connection.getStats()).values()) {
      if (report.type !== "inbound-rtp" || report.kind !== "video") continue;
      const last = this.#reports.get(report.id) ?? report;
      const stuck = report.packetsReceived > last.packetsReceived && report.framesDecoded === last.framesDecoded;
      if ((stuck && last.stuck) || report.pliCount > last.pliCount) this.#link.send("keyframe");
      this.#reports.set(report.id, { ...report, stuck });
    }
  }
}

/** Return the answer with the settings that have no interface but SDP. */
function tuned(answer, { least, start }) {
  const rates = `x-google-min-bitrate=${least};x-google-start-bitrate=${start}`;
  return answer
    // A stream for each track. The call has already matched the lips to a speaker's usual delay,
    // and within one stream the browser would hold the pictures for the sound again.
    .replace(/^(a=(?:ssrc:\d+ )?msid:)\S+ (\S+)/gm, "$1$2 $2")
    .replace(/^a=rtpmap:(\d+) VP8\/90000\r\n/gm, `$&a=fmtp:$1 ${rates}\r\n`)
    .replace(/^a=fmtp:\d+ .*profile-level-id.*(?=\r)/gm, `$&;${rates}`)
    // aiortc holds four packets of sound, however long they are.
    .replace(/^a=rtpmap:(\d+) opus.*\r\n/m, "$&a=fmtp:$1 maxaveragebitrate=96000\r\na=ptime:10\r\n");
}
