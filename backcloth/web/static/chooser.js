// The dialog for choosing devices.

import { $, show } from "./dom.js";

const NAMES = { videoinput: "Camera", audioinput: "Microphone", audiooutput: "Speaker" };
const KINDS = { videoinput: "video", audioinput: "audio" };

export class Chooser {
  #devices;
  #inputs = false;

  constructor(devices) {
    this.#devices = devices;
    for (const [id, kind] of Object.entries(KINDS)) {
      $(id).onchange = () => devices.choose(kind, $(id).value);
    }
    $("audiooutput").onchange = () => $("sound").setSinkId($("audiooutput").value).catch(() => this.#fill());
    $("volume").oninput = () => ($("sound").volume = $("volume").value / 100);
    navigator.mediaDevices?.addEventListener("devicechange", () => this.#fill());
  }

  /** `inputs` says whether this page's camera and microphone are of any use. */
  async open(inputs) {
    this.#inputs = inputs;
    await this.#fill();
    if (!$("devices").open) $("devices").showModal();
  }

  async #fill() {
    const found = (await navigator.mediaDevices?.enumerateDevices()) ?? [];
    for (const [id, name] of Object.entries(NAMES)) {
      const kind = KINDS[id];
      const current = kind ? this.#devices.chosen(kind) : $("sound").sinkId;
      // Until the page has a permission, the browser lists devices with no identity.
      const options = found
        .filter((device) => device.kind === id && device.deviceId)
        .map(({ label, deviceId }, n) => new Option(label || `${name} ${n + 1}`, deviceId, false, deviceId === current));
      $(id).replaceChildren(...options);
      show($(id).parentElement, options.length && (kind ? this.#inputs : $("sound").setSinkId));
    }
  }
}
