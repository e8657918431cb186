// The panel that shows the line, and in the demo sets it.

import { $, say, show } from "./dom.js";
import { drawMemories, prepareMemories } from "./memories.js";
import { Plot } from "./plot.js";

const rate = (bps) => (bps < 1e6 ? `${Math.round(bps / 1e3)} kbit/s` : `${(bps / 1e6).toFixed(1)} Mbit/s`);
const share = (part) => `${Math.round(part * 100)}%`;
const time = (ms) => `${Math.round(ms)} ms`;

const SLIDERS = {
  rate_bps: ["set-rate", rate, [16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1000, 1544, 2500, 4000, 8000].map((k) => k * 1e3)],
  loss: ["set-loss", share, Array.from({ length: 31 }, (_, n) => n / 100)],
  delay_s: ["set-delay", (s) => time(s * 1000), Array.from({ length: 21 }, (_, n) => n / 40)],
};
const SETTLE_MS = 1000; // after a slider is moved, the server's older value does not move it back
const SEND_MS = 100;

export class Panel {
  #link;
  #movedAt = -Infinity;
  #plots = {
    rate: new Plot($("plot-rate"), { format: rate, least: 16e3 }),
    buffer: new Plot($("plot-buffer"), { format: share, least: 1, alarm: 0.8 }),
    delay: new Plot($("plot-delay"), { format: time, least: 200, alarm: 400 }),
    loss: new Plot($("plot-loss"), { format: share, least: 0.1, alarm: 0.02 }),
  };

  constructor(link) {
    this.#link = link;
    link.addEventListener("state", ({ detail }) => this.#update(detail));
    link.addEventListener("memories", ({ detail }) => drawMemories(detail));
    link.addEventListener("connect", () => link.send("inspect", { on: this.isOpen }));
    prepareMemories();
    for (const [name, slider] of Object.entries(SLIDERS)) this.#wire(name, ...slider);
    $("outage").onclick = () => link.control("outage", true);
    $("inspect").onclick = () => this.toggle(!this.isOpen);
    $("panel-close").onclick = () => this.toggle(false);
  }

  get isOpen() {
    return !$("panel").hidden;
  }

  toggle(open) {
    if (!open && $("panel").contains(document.activeElement)) $("inspect").focus();
    show($("panel"), open);
    $("inspect").setAttribute("aria-expanded", open);
    this.#link.send("inspect", { on: open });
    this.#draw();
  }

  #wire(name, id, format, steps) {
    const input = $(id);
    let timer = null;
    input.max = steps.length - 1;
    input.oninput = () => {
      this.#movedAt = performance.now();
      label(input, format(steps[input.value]));
      timer ??= setTimeout(() => {
        timer = null;
        this.#link.control(name, steps[input.value]);
      }, SEND_MS);
    };
  }

  #update({ line, size, controls }) {
    const now = performance.now();
    for (const [name, plot] of Object.entries(this.#plots)) {
      plot.add(now, line?.[name] ?? null, name === "rate" ? line?.capacity : null);
    }
    const fps = line?.fps != null && `${line.fps} fps`;
    const sync = line?.inSync != null && (line.inSync ? "in sync" : "mending");
    const delay = line?.delay != null && time(line.delay);
    say($("facts"), [size?.join("×"), fps, sync].filter(Boolean).join(" · "));
    say($("glance"), line ? [rate(line.rate), delay].filter(Boolean).join(" · ") : "");
    if (!size) show($("memories"), false);

    show($("sliders"), "rate_bps" in controls);
    $("outage").classList.toggle("on", Boolean(controls.outage));
    if ("rate_bps" in controls && now - this.#movedAt > SETTLE_MS) {
      for (const [name, [id, format, steps]] of Object.entries(SLIDERS)) {
        const distances = steps.map((step) => Math.abs(step - controls[name]));
        $(id).value = distances.indexOf(Math.min(...distances));
        label($(id), format(controls[name]));
      }
    }
    this.#draw();
  }

  #draw() {
    if (this.isOpen) for (const plot of Object.values(this.#plots)) plot.draw();
  }
}

function label(input, text) {
  say(input.nextElementSibling, text);
  input.setAttribute("aria-valuetext", text);
}
