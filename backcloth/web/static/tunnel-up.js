// A guest's microphone and camera, through the tunnel.

import { audioContext } from "./audio-context.js";

const HEADER_BYTES = 4; // the sample rate, or 0 for a picture
const MAX_BACKLOG_BYTES = 128 * 1024;
const MAX_UNCODED = 2; // a busy machine skips pictures; its encoder would queue several unasked
const DROPPED_US = 500_000; // a picture that has not come out by then never will
const KEYFRAME_MS = 10_000;
const LOOPBACK_BPS = 6e6;
const NETWORK_BPS = 1.5e6;

export class Microphone {
  #link;
  #track = null;
  #context = null;

  constructor(link) {
    this.#link = link;
  }

  async send(track) {
    if (track === this.#track) return;
    this.close();
    this.#track = track;
    if (!track) return;
    const context = (this.#context = audioContext()); // Firefox takes a microphone at no other rate
    await context.audioWorklet.addModule("tunnel-worklet.js");
    if (context !== this.#context) return;
    const tap = new AudioWorkletNode(context, "tap", { channelCount: 1, channelCountMode: "explicit" });
    tap.port.onmessage = ({ data: samples }) => {
      const message = new ArrayBuffer(HEADER_BYTES + samples.byteLength);
      new DataView(message).setUint32(0, context.sampleRate, true);
      new Int16Array(message, HEADER_BYTES).set(samples);
      if (this.#link.backlog < 2 * MAX_BACKLOG_BYTES) this.#link.sendRaw(message);
    };
    context.createMediaStreamSource(new MediaStream([track])).connect(tap).connect(context.destination);
  }

  close() {
    this.#context?.close();
    this.#context = this.#track = null;
  }
}

export class Camera {
  #link;
  #track = null;
  #stopReading = null;
  #encoder = null;
  #uncoded = []; // the timestamps of the pictures in the encoder
  #size = "";
  #keyframeAt = 0;

  constructor(link) {
    this.#link = link;
  }

  send(track) {
    if (track === this.#track) return;
    this.close();
    this.#track = track;
    if (track) this.#stopReading = readFrames(track, (frame) => this.#encode(frame));
  }

  close() {
    this.#stopReading?.();
    if (this.#encoder?.state === "configured") this.#encoder.close();
    this.#stopReading = this.#track = null;
  }

  #encode(frame) {
    if (!this.#track || !this.#link.leg?.connected || this.#link.backlog > MAX_BACKLOG_BYTES) return;
    const { displayWidth: width, displayHeight: height } = frame;
    if (this.#encoder?.state !== "configured") {
      this.#encoder = new VideoEncoder({ output: (chunk) => this.#sendChunk(chunk), error: console.warn });
      this.#size = "";
      this.#uncoded = [];
    }
    this.#uncoded = this.#uncoded.filter((timestamp) => Math.abs(frame.timestamp - timestamp) < DROPPED_US);
    if (this.#uncoded.length >= MAX_UNCODED) return;
    this.#uncoded.push(frame.timestamp);
    const resized = this.#size !== `${width}x${height}`;
    if (resized) {
      this.#size = `${width}x${height}`;
      const bitrate = this.#link.state.host ? LOOPBACK_BPS : NETWORK_BPS;
      this.#encoder.configure({ codec: "vp8", width, height, bitrate, latencyMode: "realtime" });
    }
    const keyFrame = resized || performance.now() - this.#keyframeAt > KEYFRAME_MS;
    if (keyFrame) this.#keyframeAt = performance.now();
    this.#encoder.encode(frame, { keyFrame });
  }

  #sendChunk(chunk) {
    this.#uncoded = this.#uncoded.filter((timestamp) => timestamp > chunk.timestamp);
    const message = new Uint8Array(HEADER_BYTES + chunk.byteLength);
    chunk.copyTo(message.subarray(HEADER_BYTES));
    this.#link.sendRaw(message);
  }
}

/** Lend each frame of a track to `use`, also while the page is hidden. Return how to stop. */
function readFrames(track, use) {
  const lend = (frame) => {
    use(frame);
    frame.close();
  };
  if (window.MediaStreamTrackProcessor) {
    const stop = new AbortController();
    const { readable } = new MediaStreamTrackProcessor({ track });
    readable.pipeTo(new WritableStream({ write: lend }), { signal: stop.signal }).catch(() => {});
    return () => stop.abort();
  }
  const video = Object.assign(document.createElement("video"), { muted: true, playsInline: true });
  video.srcObject = new MediaStream([track]);
  video.play().catch(console.warn);
  const timer = setInterval(() => {
    if (video.readyState >= video.HAVE_CURRENT_DATA) lend(new VideoFrame(video, { timestamp: performance.now() * 1000 }));
  }, 1000 / (track.getSettings().frameRate || 30));
  return () => {
    clearInterval(timer);
    video.srcObject = null;
  };
}
