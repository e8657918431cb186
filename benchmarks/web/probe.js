// Runs before the page's own script, and counts what its user would see and hear.

window.probe = { pictures: 0, audible_s: 0, peers: [] };

window.RTCPeerConnection &&= class extends RTCPeerConnection {
  constructor(...given) {
    super(...given);
    probe.peers.push(this);
  }
};

window.WebSocket = class extends WebSocket {
  constructor(url) {
    super(url);
    probe.socket = this;
    this.addEventListener("message", ({ data }) => {
      const message = typeof data === "string" && JSON.parse(data);
      if (message.type === "state") probe.state = message;
    });
  }
};

probe.usesWebRtc = () => probe.peers.at(-1)?.connectionState === "connected";

/** Return the mean red, green and blue of a video element. */
probe.colour = (id) => {
  const pen = new OffscreenCanvas(8, 8).getContext("2d");
  pen.drawImage(document.getElementById(id), 0, 0, 8, 8);
  const { data } = pen.getImageData(0, 0, 8, 8);
  return [0, 1, 2].map((channel) => data.filter((_, n) => n % 4 === channel).reduce((a, b) => a + b, 0) / 64);
};

addEventListener("DOMContentLoaded", () => {
  const far = document.getElementById("far");
  const count = (_, metadata) => {
    probe.pictures++;
    probe.onPicture?.(far, metadata);
    far.requestVideoFrameCallback(count);
  };
  far?.requestVideoFrameCallback(count);

  const listen = (sound) => {
    const samples = new Float32Array(sound.numberOfFrames);
    sound.copyTo(samples, { planeIndex: 0, format: "f32-planar" });
    const level = Math.sqrt(samples.reduce((sum, sample) => sum + sample * sample, 0) / samples.length);
    if (level > 0.003) probe.audible_s += sound.duration / 1e6;
    probe.onSound?.(level);
    sound.close();
  };
  document.getElementById("sound")?.addEventListener("play", ({ target }) => {
    const [track] = target.srcObject.getTracks();
    new MediaStreamTrackProcessor({ track, maxBufferSize: 200 }).readable.pipeTo(new WritableStream({ write: listen }));
  });
});
