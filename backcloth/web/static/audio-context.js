/** Return an AudioContext that starts as soon as the browser allows the page to make sound. */
export function audioContext(options) {
  const context = new AudioContext(options);
  const closed = new AbortController();
  context.onstatechange = () => context.state === "closed" && closed.abort();
  for (const type of ["click", "keydown", "play"]) {
    addEventListener(type, () => context.resume().catch(() => {}), { capture: true, signal: closed.signal });
  }
  return context;
}
