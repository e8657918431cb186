// The connection to the server: a WebSocket for state and controls, and a leg for pictures and sound.

import { Peer } from "./peer.js";
import { Tunnel } from "./tunnel.js";

const GOODBYES = { 4000: "ended", 4001: "full", 4002: "refused", 4003: "replaced" };
const RETRY_MS = 1000;
const SILENCE_MS = 5000; // the server sends the state five times a second
const MAX_TRIES = 120; // not a time, or a phone that wakes from sleep would give up at once

/** Fires "connect", "change", "tracks", and one event for each type of the server's messages. */
export class Link extends EventTarget {
  /** The server's latest. */
  state = null;
  /** A Peer or a Tunnel. Its `tracks` are the sound, the far picture and the near picture. */
  leg = null;
  #identity = crypto.getRandomValues(new Uint32Array(4)).join("-");
  #socket = null;
  #heardAt = performance.now();
  #triedAt = 0;
  #tries = 0;
  #wasOpen = false;
  #unreachable = false;
  #ending = null;
  #sent = [null, null];
  #timer = setInterval(() => this.#watch(), RETRY_MS / 4);

  constructor() {
    super();
    this.#open();
  }

  /** "connecting", "open", "reconnecting", "unreachable", or how it ended: "left", "lost", ... */
  get status() {
    if (this.#ending) return this.#ending;
    if (this.leg?.connected) return "open";
    if (this.leg && this.#unreachable) return "unreachable";
    return this.#wasOpen ? "reconnecting" : "connecting";
  }

  get over() {
    return this.#ending !== null;
  }

  /** How many bytes are waiting to leave. */
  get backlog() {
    return this.#socket?.bufferedAmount ?? 0;
  }

  send(type, fields = {}) {
    this.sendRaw(JSON.stringify({ type, ...fields }));
  }

  sendRaw(data) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(data);
  }

  control(name, value) {
    this.send("control", { name, value: Number(value) });
  }

  /** Choose the tracks that go to the server. Either may be null. */
  sendTracks(audio, video) {
    this.#sent = [audio, video];
    this.leg?.sendTracks(audio, video);
  }

  close(ending) {
    clearInterval(this.#timer);
    this.#ending = ending;
    this.#drop();
  }

  #open() {
    const url = new URL(`socket?page=${this.#identity}`, location.href);
    url.protocol = url.protocol.replace("http", "ws");
    this.#triedAt = performance.now();
    this.#tries++;
    this.#socket = new WebSocket(url);
    this.#socket.binaryType = "arraybuffer";
    this.#socket.onmessage = ({ data }) => this.#receive(data);
    this.#socket.onclose = ({ code }) => (GOODBYES[code] ? this.close(GOODBYES[code]) : this.#drop());
  }

  #drop() {
    if (this.#socket) {
      this.#socket.onmessage = this.#socket.onclose = null;
      this.#socket.close();
    }
    this.leg?.close();
    this.#socket = this.leg = null;
    this.dispatchEvent(new Event("change"));
  }

  #receive(data) {
    this.#heardAt = performance.now();
    this.#tries = 0;
    const message = typeof data === "string" ? JSON.parse(data) : { type: "packet", data };
    if (message.type === "state") {
      this.state = message;
      if (!this.leg) {
        this.#start(navigator.onLine && window.RTCPeerConnection ? Peer : Tunnel);
        this.dispatchEvent(new Event("connect"));
      }
    }
    this.leg?.receive(message);
    this.#wasOpen ||= this.status === "open";
    this.dispatchEvent(new CustomEvent(message.type, { detail: message }));
  }

  #start(Leg) {
    this.leg?.close();
    this.#unreachable = Leg === Tunnel && !Tunnel.available;
    this.leg = new (this.#unreachable ? Peer : Leg)(this);
    this.leg.sendTracks(...this.#sent);
    this.dispatchEvent(new Event("tracks"));
  }

  #watch() {
    const now = performance.now();
    if (!this.#socket) {
      if (this.#tries >= MAX_TRIES) this.close("lost");
      else if (now - this.#triedAt > RETRY_MS) this.#open();
    } else if (now - Math.max(this.#heardAt, this.#triedAt) > SILENCE_MS) {
      this.#drop();
    } else if (this.leg?.failed) {
      this.#start(Tunnel);
    }
  }
}
