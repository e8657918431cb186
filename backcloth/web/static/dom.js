export const $ = (id) => document.getElementById(id);

/** Set an element's text, never its markup. An equal text is left, or a screen reader repeats it. */
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function show(element, visible) {
  element.toggleAttribute("hidden", !visible);
}
