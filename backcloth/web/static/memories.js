// The background memory and the block map.

import { $, say, show } from "./dom.js";

// By the coder's `Origin`. From the palette of Okabe and Ito, which colour-blind eyes can tell apart.
const ORIGINS = [
  ["Last frame", [0, 114, 178]],
  ["Background", [0, 158, 115]],
  ["Both", [240, 228, 66]],
  ["New", [213, 94, 0]],
];
const TINT = 150; // of 255
const MAP_WIDTH = 480;

const bytesOf = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));

export function drawLegend() {
  for (const [name, colour] of ORIGINS) {
    const item = $("legend").appendChild(document.createElement("li"));
    item.style.setProperty("--colour", `rgb(${colour})`);
    say(item, name);
  }
}

export async function drawMemories(memories) {
  show($("memories"), true);
  drawBlocks(memories);
  const canvas = $("background");
  say($("background-name"), memories.background ? "Background memory" : "This coder keeps no background");
  const image = memories.background && (await createImageBitmap(new Blob([bytesOf(memories.background)])));
  const { width, height } = image ?? $("blocks");
  Object.assign(canvas, { width, height });
  if (image) {
    canvas.getContext("2d").drawImage(image, 0, 0);
    image.close();
  }
}

function drawBlocks({ blocks, columns, rows, size: [width, height] }) {
  const canvas = $("blocks");
  const scale = MAP_WIDTH / Math.max(width, height);
  canvas.width = width * scale;
  canvas.height = height * scale;
  const pen = canvas.getContext("2d");
  pen.drawImage($("far"), 0, 0, canvas.width, canvas.height);

  const cells = new ImageData(columns, rows);
  bytesOf(blocks).forEach((origin, n) => cells.data.set([...ORIGINS[origin % ORIGINS.length][1], TINT], 4 * n));
  const grid = new OffscreenCanvas(columns, rows);
  grid.getContext("2d").putImageData(cells, 0, 0);
  pen.imageSmoothingEnabled = false;
  // Cells are whole samples wide and high, so the last ones may hang over the picture's edge.
  const covered = (side, count) => Math.ceil(side / count) * count * scale;
  pen.drawImage(grid, 0, 0, covered(width, columns), covered(height, rows));
}
