// What the page says when there is no live picture.

const ABOUT_THE_LINK = {
  connecting: ["Connecting…", ""],
  reconnecting: ["Reconnecting…", "This page has lost touch with Backcloth."],
  unreachable: ["No pictures or sound get through", "WebRTC does not connect, and this browser has no other way. Try a newer one."],
  left: ["You left the call", ""],
  ended: ["The call has ended", "You can close this page."],
  lost: ["The connection was lost", "If Backcloth was started again, open the new link that it printed."],
  full: ["The call is full", "Try again when somebody has left."],
  refused: ["This browser could not join", "Try a recent Chrome, Edge or Firefox."],
  replaced: ["The call is open in another page", ""],
};

/** Return [headline, detail, whether something is awaited], or null if the call needs no words. */
export function statusOf({ status, state, over }, hasPicture) {
  if (status !== "open") return [...ABOUT_THE_LINK[status], !over];
  const notice = state.notice && `${state.notice}.`;
  if (state.phase === "waiting") {
    const detail = notice.startsWith("Waiting") ? "The call starts by itself when they are here." : notice;
    return ["Waiting for the other end", detail, true];
  }
  if (state.phase === "interrupted") return ["Reconnecting…", notice, true];
  if (notice) return ["Connected", notice, false];
  if (state.blank) return ["The camera is off at the other end", "", false];
  return state.receives && !hasPicture ? ["Waiting for a picture", "", true] : null;
}
