// The background memory and the block map.

import { $, say, show } from "./dom.js";

// By the coder's `Origin`. From the palette of Okabe and Ito, which colour-blind eyes can tell apart.
const ORIGINS = [
  ["Last frame", [0, 114, 178]],
  ["Background", [0, 158, 115]],
  ["Both", [240, 228, 66]],
  ["New", [213, 94, 0]],
];
// By its `Favour`, less one. A cell of the map holds origin + 4 * favour.
const FAVOURS = [
  ["Hands", [204, 121, 167]],
  ["Face", [255, 255, 255]],
];
const OUTLINE = 3;
const TINT = 150; // of 255
const MAP_WIDTH = 480;

const bytesOf = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));

export function prepareMemories() {
  for (const button of $("memories").querySelectorAll("button")) {
    button.onclick = () => {
      button.setAttribute("aria-pressed", button.getAttribute("aria-pressed") !== "true");
      button.scrollIntoView({ block: "nearest" });
    };
  }
  for (const entry of [...ORIGINS, ...FAVOURS]) {
    const [name, colour] = entry;
    const item = $("legend").appendChild(document.createElement("li"));
    item.classList.toggle("outline", FAVOURS.includes(entry));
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
  canvas.width = Math.round(width * scale);
  canvas.height = Math.round(height * scale);
  const pen = canvas.getContext("2d");
  pen.drawImage($("far"), 0, 0, canvas.width, canvas.height);

  const cells = bytesOf(blocks);
  const tints = new ImageData(columns, rows);
  cells.forEach((cell, n) => tints.data.set([...ORIGINS[cell & 3][1], TINT], 4 * n));
  const grid = new OffscreenCanvas(columns, rows);
  grid.getContext("2d").putImageData(tints, 0, 0);
  pen.imageSmoothingEnabled = false;
  // Cells are whole samples wide and high, so the last ones may hang over the picture's edge.
  const [across, down] = [Math.ceil(width / columns) * scale, Math.ceil(height / rows) * scale];
  pen.drawImage(grid, 0, 0, across * columns, down * rows);

  const favours = cells.map((cell) => cell >> 2);
  if (favours.some(Boolean)) $("legend").classList.add("favours");
  favours.forEach((favour, n) => {
    if (!FAVOURS[favour - 1]) return;
    const [x, y] = [(n % columns) * across, Math.floor(n / columns) * down];
    pen.fillStyle = `rgb(${FAVOURS[favour - 1][1]})`;
    if (favours[n - 1] !== favour) pen.fillRect(x, y, OUTLINE, down);
    if (favours[n + 1] !== favour) pen.fillRect(x + across - OUTLINE, y, OUTLINE, down);
    if (favours[n - columns] !== favour) pen.fillRect(x, y, across, OUTLINE);
    if (favours[n + columns] !== favour) pen.fillRect(x, y + down - OUTLINE, across, OUTLINE);
  });
}
