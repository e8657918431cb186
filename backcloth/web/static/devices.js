// The guest's camera, microphone and screen.

const NOUNS = { video: "camera", audio: "microphone" };
const SCREEN = { width: { max: 1920 }, height: { max: 1080 } };
const SCREEN_FPS = 15;

/** Fires "change" when a track, a switch or `trouble` has changed. */
export class Devices extends EventTarget {
  audio = null;
  video = null;
  screen = null;
  muted = false;
  /** Why a device did not open, as {title, text, kinds}; or null. */
  trouble = null;
  #chosen = {};
  #camera = {};
  #releases = 0;

  static get canShare() {
    return Boolean(navigator.mediaDevices?.getDisplayMedia);
  }

  get picture() {
    return this.screen ?? this.video;
  }

  get any() {
    return Boolean(this.audio ?? this.picture);
  }

  /** Set the size and frame rate that the line can use. */
  suit({ width, height, fps }) {
    this.#camera = { width, height, frameRate: { ideal: fps, max: fps } };
  }

  /** Open "audio", "video" or both. One that fails does not keep the other shut. */
  async open(...kinds) {
    const releases = this.#releases;
    const failures = new Map();
    // Together first, so that the browser asks only once.
    if (kinds.length === 1 || (await this.#request(kinds))) {
      for (const kind of kinds) {
        const error = releases === this.#releases && (await this.#request([kind]));
        if (error) failures.set(kind, error);
      }
    }
    this.trouble = failures.size ? { ...explain(failures), kinds: [...failures.keys()] } : null;
    this.#changed();
  }

  /** Switch a device off, so that its light goes out. */
  shut(kind) {
    this[kind]?.stop();
    this[kind] = null;
    this.#changed();
  }

  release() {
    this.#releases++;
    for (const kind of ["audio", "video", "screen"]) {
      this[kind]?.stop();
      this[kind] = null;
    }
    this.trouble = null;
    this.#changed();
  }

  mute(muted) {
    this.muted = muted;
    this.#changed();
  }

  async choose(kind, deviceId) {
    this.#chosen[kind] = deviceId;
    if (this[kind]) {
      this[kind].stop(); // a phone cannot open two cameras at once
      await this.open(kind);
    }
  }

  chosen(kind) {
    return this[kind]?.getSettings().deviceId ?? this.#chosen[kind];
  }

  async share() {
    const releases = this.#releases;
    try {
      const frameRate = { max: Math.min(SCREEN_FPS, this.#camera.frameRate.max) };
      const stream = await navigator.mediaDevices.getDisplayMedia({ video: { ...SCREEN, frameRate } });
      const [track] = stream.getTracks();
      if (releases !== this.#releases) return track.stop();
      this.screen = track;
      track.contentHint = "detail";
      track.onended = () => this.shut("screen");
    } catch (error) {
      // Closing the browser's chooser is a NotAllowedError too, and needs no words.
      if (error.name === "NotAllowedError" && !/system/i.test(error.message)) return;
      const text = "Allow this browser to record the screen in the system's privacy settings.";
      this.trouble = { title: "The screen cannot be shared", text };
    }
    this.#changed();
  }

  /** Resolve to the error, if there is one. */
  async #request(kinds) {
    const releases = this.#releases;
    const wishes = { audio: { echoCancellation: true, channelCount: 1 }, video: this.#camera };
    const constraints = kinds.map((kind) => {
      const exact = this.#chosen[kind];
      return [kind, exact ? { ...wishes[kind], deviceId: { exact } } : wishes[kind]];
    });
    try {
      const stream = await getMedia(Object.fromEntries(constraints));
      for (const track of stream.getTracks()) {
        if (releases === this.#releases) this.#keep(track);
        else track.stop(); // the user left while the browser was asking
      }
    } catch (error) {
      for (const kind of kinds) {
        delete this.#chosen[kind];
        if (this[kind]?.readyState === "ended") this[kind] = null;
      }
      return error;
    }
  }

  #keep(track) {
    this[track.kind]?.stop();
    this[track.kind] = track;
    track.onended = () => {
      delete this.#chosen[track.kind]; // it was unplugged: take any other
      this.open(track.kind);
    };
  }

  #changed() {
    if (this.audio) this.audio.enabled = !this.muted;
    this.dispatchEvent(new Event("change"));
  }
}

/**
 * Chromium's encoder denoises a camera, which blurs it (4 dB on a clean clip). Only its old syntax
 * for constraints can stop that, and a browser that still reads it refuses the two syntaxes mixed.
 */
async function getMedia({ audio, video }) {
  const optional = [{ googNoiseReduction: false }];
  try {
    return await navigator.mediaDevices.getUserMedia({ audio, video: video && { ...video, optional } });
  } catch (error) {
    if (error.name !== "TypeError" || !video) throw error;
    const { width, height, frameRate, deviceId } = video;
    optional.push({ maxWidth: width }, { maxHeight: height }, { minWidth: width }, { minHeight: height });
    const mandatory = { maxFrameRate: frameRate.max, ...(deviceId && { sourceId: deviceId.exact }) };
    return navigator.mediaDevices.getUserMedia({ audio, video: { mandatory, optional } });
  }
}

function explain(failures) {
  const { name } = failures.get("video") ?? failures.get("audio");
  const nouns = ["video", "audio"].filter((kind) => failures.get(kind)?.name === name).map((kind) => NOUNS[kind]);
  const [first, second] = nouns;
  const too = (verb) => (second ? `, and ${verb} the ${second}` : "");
  if (name === "NotAllowedError" || name === "SecurityError") {
    const text = "Give this page permission, with the icon beside its address.";
    return { title: `The ${first} is blocked${too("so is")}`, text };
  }
  if (name === "NotFoundError" || name === "OverconstrainedError") {
    return { title: `No ${nouns.join(" or ")} was found`, text: "You can still watch and listen." };
  }
  const text = "Another program may be using it.";
  return { title: `The ${first} does not start${too("nor does")}`, text };
}
