// Pictures and sound through the WebSocket, with WebCodecs. server/tunnel.py is the other half.

import { audioContext } from "./audio-context.js";
import { Camera, Microphone } from "./tunnel-up.js";

const CODECS = { "video/H264": "avc1.42e033", "video/VP8": "vp8" }; // the best first
const BT601 = { matrix: "smpte170m", primaries: "bt709", transfer: "bt709", fullRange: false };
const SAMPLE_RATE = 48_000;
const LEAD_S = 0.04; // sound waits this long, for the packets that are late
const MAX_LEAD_S = 0.2;
const MAX_UNDECODED = 10;

export class Tunnel {
  connected = false;
  failed = false;
  #closed = false;
  #players;
  #microphone;
  #camera;

  static get available() {
    return Boolean(window.VideoDecoder);
  }

  constructor(link) {
    const needKeyframe = () => link.send("keyframe");
    this.#players = [new Speaker(), new Screen(needKeyframe), new Screen(needKeyframe)];
    this.#microphone = new Microphone(link);
    this.#camera = new Camera(link);
    this.tracks = this.#players.map(({ track }) => track);
    this.#open(link);
  }

  receive({ type, data }) {
    if (type !== "packet" || !this.connected) return;
    const [stream, isKey] = new Uint8Array(data, 0, 2);
    this.#players[stream].play({ type: isKey || !stream ? "key" : "delta", timestamp: 0, data: new Uint8Array(data, 2) });
  }

  sendTracks(audio, video) {
    this.#microphone.send(audio);
    this.#camera.send(video);
  }

  close() {
    this.#closed = true;
    for (const part of [...this.#players, this.#microphone, this.#camera]) part.close();
  }

  async #open(link) {
    for (const [name, codec] of Object.entries(CODECS)) {
      const config = { codec, colorSpace: BT601, optimizeForLatency: true };
      if ((await VideoDecoder.isConfigSupported(config)).supported && !this.#closed) {
        for (const screen of this.#players.slice(1)) screen.config = config;
        link.send("tunnel", { codec: name });
        this.connected = true;
        return;
      }
    }
  }
}

/** Turns coded pictures into a track. */
class Screen {
  config = null;
  #decoder = null;
  #needKeyframe;
  #show;

  constructor(needKeyframe) {
    this.#needKeyframe = needKeyframe;
    if (window.MediaStreamTrackGenerator) {
      this.track = new MediaStreamTrackGenerator({ kind: "video" });
      const writer = this.track.writable.getWriter();
      this.#show = (frame) => writer.write(frame).catch(() => frame.close());
    } else {
      const pen = document.createElement("canvas").getContext("2d", { alpha: false });
      Object.assign(pen.canvas, { width: 2, height: 2 });
      [this.track] = pen.canvas.captureStream().getTracks();
      this.#show = (frame) => {
        const { displayWidth: width, displayHeight: height } = frame;
        if (width !== pen.canvas.width || height !== pen.canvas.height) Object.assign(pen.canvas, { width, height });
        pen.drawImage(frame, 0, 0);
        frame.close();
      };
    }
  }

  play(chunk) {
    if (this.#decoder?.decodeQueueSize > MAX_UNDECODED) {
      this.#shut();
      this.#needKeyframe();
    }
    if (this.#decoder?.state !== "configured") {
      if (chunk.type !== "key") return;
      this.#decoder = new VideoDecoder({ output: this.#show, error: this.#needKeyframe });
      this.#decoder.configure(this.config);
    }
    this.#decoder.decode(new EncodedVideoChunk({ ...chunk, timestamp: performance.now() * 1000 }));
  }

  close() {
    this.#shut();
    this.track.stop();
  }

  #shut() {
    if (this.#decoder?.state === "configured") this.#decoder.close();
  }
}

/** Turns Opus packets into a track. */
class Speaker {
  #context = audioContext({ sampleRate: SAMPLE_RATE });
  #output = this.#context.createMediaStreamDestination();
  #decoder = null;
  #next = 0; // the sample at which the next packet starts
  track = this.#output.stream.getTracks()[0];

  play(chunk) {
    if (!window.AudioDecoder || this.#context.state !== "running") return;
    if (this.#decoder?.state !== "configured") {
      this.#decoder = new AudioDecoder({ output: (sound) => this.#queue(sound), error: console.warn });
      this.#decoder.configure({ codec: "opus", sampleRate: SAMPLE_RATE, numberOfChannels: 1 });
    }
    this.#decoder.decode(new EncodedAudioChunk(chunk));
  }

  close() {
    if (this.#decoder?.state === "configured") this.#decoder.close();
    this.#context.close();
  }

  #queue(sound) {
    const buffer = this.#context.createBuffer(1, sound.numberOfFrames, SAMPLE_RATE);
    const samples = buffer.getChannelData(0);
    sound.copyTo(samples, { planeIndex: 0, format: "f32-planar" });
    sound.close();
    const lead = this.#next / SAMPLE_RATE - this.#context.currentTime;
    // After a burst, the delay is won back in the pauses of speech.
    const quiet = samples.every((sample) => Math.abs(sample) < 0.01);
    if (lead > (quiet ? LEAD_S + buffer.duration : MAX_LEAD_S)) return;
    if (lead <= 0) this.#next = Math.round((this.#context.currentTime + LEAD_S) * SAMPLE_RATE);
    const source = new AudioBufferSourceNode(this.#context, { buffer });
    source.connect(this.#output);
    source.start(this.#next / SAMPLE_RATE);
    this.#next += buffer.length;
  }
}
