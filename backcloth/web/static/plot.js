// One live plot of the panel.

import { say } from "./dom.js";

const SPAN_MS = 30_000;
const GAP_MS = 1500; // samples further apart are not joined
const HEADROOM = 1.15;

export class Plot {
  #samples = [];
  #figure;
  #options;

  /** `least` is the smallest full scale. Above `alarm` the plot changes its colour. */
  constructor(figure, options) {
    this.#figure = figure;
    this.#options = options;
  }

  /** `value` is null when it is not known. `limit`, if given, is drawn as a dashed line. */
  add(now, value, limit = null) {
    this.#samples.push({ at: now, value, limit });
    while (this.#samples[0].at < now - SPAN_MS - GAP_MS) this.#samples.shift();
  }

  draw() {
    const { format, least, alarm = Infinity } = this.#options;
    const latest = this.#samples.at(-1);
    if (!latest) return;
    const alarming = latest.value > alarm;
    say(this.#figure.querySelector("b"), latest.value === null ? "–" : format(latest.value));
    this.#figure.classList.toggle("alarming", alarming);

    const canvas = this.#figure.querySelector("canvas");
    const { clientWidth: width, clientHeight: height } = canvas;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const top = HEADROOM * Math.max(least, ...this.#samples.flatMap((s) => [s.value, s.limit]));
    const place = (sample, key) => [
      width * (1 - (latest.at - sample.at) / SPAN_MS),
      (height - 2) * (1 - sample[key] / top) + 1,
    ];
    const colour = (name) => getComputedStyle(canvas).getPropertyValue(name);

    pen.lineJoin = "round";
    pen.lineWidth = 1.5;
    pen.strokeStyle = colour(alarming ? "--alarm" : "--calm");
    pen.fillStyle = pen.createLinearGradient(0, 0, 0, height);
    pen.fillStyle.addColorStop(0, `${pen.strokeStyle}55`);
    pen.fillStyle.addColorStop(1, `${pen.strokeStyle}0a`);
    for (const points of this.#runs("value", place)) {
      pen.fill(path([[points[0][0], height], ...points, [points.at(-1)[0], height]]));
      pen.stroke(path(points));
    }
    pen.lineWidth = 1;
    pen.strokeStyle = colour("--dim");
    pen.setLineDash([3, 3]);
    // From the right, so that the dashes stand still.
    for (const points of this.#runs("limit", place)) pen.stroke(path(points.reverse()));
  }

  /** Return the unbroken stretches of one series, as lists of points. */
  #runs(key, place) {
    const runs = [];
    let last = null;
    for (const sample of this.#samples) {
      if (sample[key] !== null) {
        if (!last || sample.at - last.at > GAP_MS) runs.push([]);
        runs.at(-1).push(place(sample, key));
      }
      last = sample[key] === null ? null : sample;
    }
    return runs;
  }
}

function path(points) {
  const result = new Path2D();
  for (const [x, y] of points) result.lineTo(x, y);
  return result;
}
