// With `--source web`: asks for the one seat whose camera and microphone are sent, and fills it.

import { Devices } from "./devices.js";

/** Fires "change". */
export class Guest extends EventTarget {
  devices = new Devices();
  #link;
  #seated = false; // or has asked to be
  #asking = false;
  #greeted = false;

  constructor(link) {
    super();
    this.#link = link;
    this.devices.addEventListener("change", () => this.#send());
    link.addEventListener("connect", () => this.#greet());
    link.addEventListener("seat", ({ detail }) => detail.yours || this.#stand());
    link.addEventListener("change", () => link.over && this.#stand());
  }

  get seated() {
    return this.#seated;
  }

  /** Open the camera and the microphone, or only the named kinds. */
  async join(kinds = this.#link.state.sound ? ["video", "audio"] : ["video"]) {
    this.#asking = true;
    this.dispatchEvent(new Event("change"));
    await this.devices.open(...kinds);
    this.#asking = false;
    this.dispatchEvent(new Event("change"));
  }

  /** Return what the user should know or do, as {title, text, action}; or null. */
  get advice() {
    const { seat } = this.#link.state;
    if (!seat) return null;
    if (this.devices.trouble) return { ...this.devices.trouble, action: this.devices.trouble.kinds && "Try again" };
    if (this.#seated) return null;
    if (seat === "taken") return { title: "You are watching", text: "Only one guest sends at a time." };
    if (this.#asking) return { title: "Allow the camera and microphone", text: "The other end cannot see or hear you yet." };
    return { title: "Nobody is sending from here", text: "The other end sees grey.", action: "Join with camera" };
  }

  #greet() {
    const { seat, camera } = this.#link.state;
    if (!seat) return;
    this.devices.suit(camera);
    // Only a new page joins unasked. A watcher's camera must not come on when the guest leaves.
    if (!this.#greeted && seat === "free") this.join();
    else if (this.#seated) this.#send();
    this.#greeted = true;
  }

  #send() {
    const { audio, picture, any } = this.devices;
    this.#seated ||= any; // and keeps the seat with everything switched off
    this.#link.sendTracks(audio, picture);
    if (this.#seated) this.#link.send("send", { video: Boolean(picture) });
    this.dispatchEvent(new Event("change"));
  }

  #stand() {
    this.#seated = false;
    this.devices.release();
  }
}
