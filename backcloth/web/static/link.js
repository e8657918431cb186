// The connection to the server: a WebSocket for state and controls, WebRTC for pictures and sound.

const GOODBYES = { 4000: "ended", 4001: "full", 4002: "refused", 4003: "replaced" };
const RETRY_MS = 1000;
const SILENCE_MS = 5000; // the server sends the state five times a second
const GIVE_UP_MS = 120_000;
const CONNECT_MS = 4000;
const UNREACHABLE_AFTER = 2; // failed attempts at WebRTC

// The least and the greatest kbit/s of a guest's picture. It is coded again for the thin line, so
// it should arrive as clean as the link allows.
const LOOPBACK_KBPS = [6000, 8000];
const NETWORK_KBPS = [300, 3000];

/** Fires "change", "tracks", and one event for each type of the server's messages. */
export class Link extends EventTarget {
  /** "connecting", "open", "reconnecting", "unreachable", or how it ended: "left", "lost", ... */
  status = "connecting";
  state = null; // the server's latest
  peer = null;
  #identity = crypto.getRandomValues(new Uint32Array(4)).join("-");
  #socket = null;
  #heardAt = performance.now();
  #triedAt = 0;
  #offeredAt = 0;
  #failures = 0;
  #anyAddress = false;
  #keyframeRequests = 0;
  #sent = { audio: null, video: null };
  #timer = setInterval(() => this.#watch(), RETRY_MS / 2);

  constructor() {
    super();
    this.#open();
  }

  get over() {
    return this.#timer === null;
  }

  /** The received tracks: sound, the far picture, the near picture. */
  get tracks() {
    return this.peer.getTransceivers().map(({ receiver }) => receiver.track);
  }

  send(type, fields = {}) {
    if (this.#socket?.readyState === WebSocket.OPEN) {
      this.#socket.send(JSON.stringify({ type, ...fields }));
    }
  }

  control(name, value) {
    this.send("control", { name, value: Number(value) });
  }

  /** Choose the tracks that go to the server. Either may be null. */
  sendTracks(audio, video) {
    this.#sent = { audio, video };
    const [sound, picture] = this.peer?.getTransceivers() ?? [];
    for (const [sender, track] of [[sound?.sender, audio], [picture?.sender, video]]) {
      if (sender && sender.track !== track) sender.replaceTrack(track).catch(console.warn);
    }
  }

  close(status) {
    clearInterval(this.#timer);
    this.#timer = null;
    this.#drop();
    this.#setStatus(status);
  }

  #setStatus(status) {
    this.status = status;
    this.dispatchEvent(new Event("change"));
  }

  #open() {
    const url = new URL(`socket?page=${this.#identity}`, location.href);
    url.protocol = url.protocol.replace("http", "ws");
    this.#triedAt = performance.now();
    this.#socket = new WebSocket(url);
    this.#socket.onmessage = ({ data }) => this.#receive(JSON.parse(data));
    this.#socket.onclose = ({ code }) => (GOODBYES[code] ? this.close(GOODBYES[code]) : this.#lose());
  }

  #drop() {
    if (this.#socket) {
      this.#socket.onmessage = this.#socket.onclose = null;
      this.#socket.close();
    }
    this.peer?.close();
    this.#socket = this.peer = null;
  }

  #lose() {
    this.#drop();
    this.#setStatus("reconnecting");
  }

  #receive(message) {
    this.#heardAt = performance.now();
    if (message.type === "state") {
      this.state = message;
      if (!this.peer) {
        this.#offer();
        this.dispatchEvent(new Event("connect"));
      }
    } else if (message.type === "answer") {
      this.#accept(message.sdp).catch(console.warn);
    }
    this.dispatchEvent(new CustomEvent(message.type, { detail: message }));
  }

  #watch() {
    const now = performance.now();
    if (!this.#socket) {
      if (now - this.#heardAt > GIVE_UP_MS) this.close("lost");
      else if (now - this.#triedAt > RETRY_MS) this.#open();
    } else if (now - Math.max(this.#heardAt, this.#triedAt) > SILENCE_MS) {
      this.#lose();
    } else if (this.peer?.connectionState === "connected") {
      this.#offeredAt = now;
      this.#repeatKeyframeRequests().catch(console.warn);
    } else if (this.peer) {
      const waited = now - this.#offeredAt > CONNECT_MS * (1 + this.#failures);
      if (waited || this.peer.connectionState === "failed") this.#offerAgain();
    }
  }

  #offerAgain() {
    // Some browsers do not send to loopback, so from now on the server offers all its addresses.
    this.#anyAddress = true;
    if (++this.#failures >= UNREACHABLE_AFTER) this.#setStatus("unreachable");
    this.#offer();
  }

  async #offer() {
    this.peer?.close();
    const peer = (this.peer = new RTCPeerConnection({ bundlePolicy: "max-bundle" }));
    this.#offeredAt = performance.now();
    this.#keyframeRequests = 0;
    const direction = this.state.seat ? "sendrecv" : "recvonly";
    peer.addTransceiver("audio", { direction });
    peer.addTransceiver("video", { direction });
    peer.addTransceiver("video", { direction: "recvonly" });
    for (const receiver of peer.getReceivers()) receiver.jitterBufferTarget = 0;
    peer.onconnectionstatechange = () => {
      if (peer.connectionState === "connected") {
        this.#failures = 0;
        this.#setStatus("open");
      } else if (this.status === "open") {
        this.#setStatus("reconnecting");
      }
    };
    this.sendTracks(this.#sent.audio, this.#sent.video);
    this.dispatchEvent(new Event("tracks"));
    await peer.setLocalDescription();
    // No candidates are needed: the server learns this address from the browser's own checks.
    this.send("offer", { sdp: peer.localDescription.sdp, anyAddress: this.#anyAddress });
  }

  async #accept(answer) {
    const peer = this.peer;
    const [least, most] = this.state.host ? LOOPBACK_KBPS : NETWORK_KBPS;
    await peer.setRemoteDescription({ type: "answer", sdp: tuned(answer, least, most) });
    const { sender } = peer.getTransceivers()[1];
    const parameters = sender.getParameters();
    if (this.state.seat && parameters.encodings?.length) {
      parameters.encodings[0].maxBitrate = most * 1000;
      // Each new size would start the thin line's memories afresh.
      parameters.degradationPreference = "maintain-resolution";
      await sender.setParameters(parameters);
    }
  }

  /** The server's shared encoder does not get the browser's own requests. */
  async #repeatKeyframeRequests() {
    let requests = 0;
    for (const report of (await this.peer.getStats()).values()) {
      if (report.type === "inbound-rtp") requests += (report.pliCount ?? 0) + (report.firCount ?? 0);
    }
    if (requests > this.#keyframeRequests) this.send("keyframe");
    this.#keyframeRequests = requests;
  }
}

/** Return the answer with the settings that have no interface but SDP. */
function tuned(answer, leastKbps, mostKbps) {
  const start = Math.max(leastKbps, mostKbps / 2);
  const rates = `x-google-min-bitrate=${leastKbps};x-google-start-bitrate=${start}`;
  return answer
    .replace(/^a=rtpmap:(\d+) VP8\/90000\r\n/gm, `$&a=fmtp:$1 ${rates}\r\n`)
    .replace(/^a=fmtp:\d+ .*profile-level-id.*(?=\r)/gm, `$&;${rates}`)
    // aiortc holds four packets of sound, however long they are.
    .replace(/^a=rtpmap:(\d+) opus.*\r\n/m, "$&a=fmtp:$1 maxaveragebitrate=96000\r\na=ptime:10\r\n");
}
