// Joins the parts, and keeps the stage and the buttons in step with them.

import { Chooser } from "./chooser.js";
import { Devices } from "./devices.js";
import { $, say, show } from "./dom.js";
import { Guest } from "./guest.js";
import { Link } from "./link.js";
import { Panel } from "./panel.js";
import { statusOf } from "./words.js";

const KEYS = { m: "microphone", c: "camera", s: "share", d: "choose", l: "inspect" };
const ROOM_FOR_PANEL = "(min-width: 900px) and (min-height: 500px)";

const link = new Link();
const guest = new Guest(link);
const { devices } = guest;
const panel = new Panel(link);
const chooser = new Chooser(devices);
let dismissedAdvice = null;

/** Return the two switches of this end: the guest's own, or those of the machine's devices. */
function switches() {
  const { seat, controls, guestShows } = link.state;
  if (!seat) return { muted: Boolean(controls.muted), cameraOff: Boolean(controls.camera_off) };
  if (seat === "taken") return { muted: false, cameraOff: !guestShows };
  return { muted: devices.muted || !devices.audio, cameraOff: !devices.picture };
}

function render() {
  const hasPicture = Boolean(!link.over && link.state?.size && !link.state.blank && isPlaying($("far")));
  const status = statusOf(link, hasPicture);
  document.body.classList.toggle("over", link.over);
  $("stage").classList.toggle("has-picture", hasPicture);
  show($("status"), status);
  say($("headline"), status?.[0] ?? "");
  say($("detail"), status?.[1] ?? "");
  show($("pulse"), status?.[2]);
  show($("rejoin"), link.over && link.status !== "ended");
  if (link.state && !link.over) {
    renderNear(link.state);
    renderButtons(link.state);
    renderAdvice(guest.advice);
  }
}

function renderNear({ camera, receives, seat, host, command }) {
  const { muted, cameraOff } = switches();
  const own = guest.seated;
  play($("near"), own ? devices.picture : link.leg?.tracks[2]);
  show($("near-tile"), camera && (own || (seat !== "free" && (cameraOff || isPlaying($("near"))))));
  $("near-tile").classList.toggle("small", receives);
  const facesUser = devices.video?.getSettings().facingMode !== "environment";
  $("near-tile").classList.toggle("mirrored", own && !devices.screen && facesUser);
  const other = command === "demo" ? "Source" : seat ? "Guest" : host ? "You" : "Host";
  say($("near-name"), own ? (devices.screen ? "Your screen" : "You") : other);
  show($("near-off"), cameraOff);
  show($("near-muted"), muted && link.state.sound);
}

function renderButtons({ seat, sound, host, controls, visitors }) {
  const { muted, cameraOff } = switches();
  const mayUse = seat ? seat !== "taken" : host && "muted" in controls;
  const noCamera = seat ? !devices.video : cameraOff;
  const button = (id, visible, style, active, [usual, other]) => {
    show($(id), visible);
    $(id).classList.toggle(style, Boolean(active));
    say($(id).lastElementChild, active ? other : usual);
    $(id).title = `${active ? other : usual} (${$(id).getAttribute("aria-keyshortcuts")})`;
  };
  button("microphone", sound && mayUse, "off", muted, ["Mute", "Unmute"]);
  button("camera", mayUse, "off", noCamera, ["Camera off", "Camera on"]);
  button("share", seat && mayUse && Devices.canShare, "on", devices.screen, ["Share screen", "Stop sharing"]);
  say($("company"), visitors > 1 ? `${visitors} pages open` : "");
}

function renderAdvice(advice) {
  if (advice?.title !== dismissedAdvice) dismissedAdvice = null;
  show($("advice"), advice && !dismissedAdvice);
  say($("advice-title"), advice?.title ?? "");
  say($("advice-text"), advice?.text ?? "");
  say($("advice-action"), advice?.action ?? "");
  show($("advice-action"), advice?.action);
}

/** A track that has had no picture yet may show a black one of 2x2. */
function isPlaying(video) {
  return video.videoWidth > 2;
}

function play(element, track) {
  if ((element.srcObject?.getTracks()[0] ?? null) !== (track ?? null)) {
    element.srcObject = track ? new MediaStream([track]) : null;
  }
}

/** A browser may refuse sound until the user has touched the page, or given it a device. */
function startSound() {
  if (!link.state?.receives || !link.state.sound || !$("sound").paused) return;
  $("sound").play().catch(({ name }) => show($("unblock-sound"), name === "NotAllowedError"));
}

function toggleMicrophone() {
  if (!link.state.seat) return link.control("muted", !link.state.controls.muted);
  devices.mute(Boolean(devices.audio) && !devices.muted);
  if (!devices.audio) openDevice("audio");
}

function toggleCamera() {
  if (!link.state.seat) link.control("camera_off", !link.state.controls.camera_off);
  else if (devices.video) devices.shut("video");
  else openDevice("video");
}

function openDevice(kind) {
  dismissedAdvice = null;
  devices.open(kind);
}

/** The call belongs to whoever sits at the machine that holds it. Others only leave. */
function hangUp() {
  if (!link.state?.host || link.status === "reconnecting") link.close("left");
  else if (link.state.visitors > 1) $("leaving").showModal();
  else endCall();
}

function endCall() {
  link.control("hang_up", true);
  link.close("ended");
}

function toggleFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen();
  else document.documentElement.requestFullscreen?.();
}

function onKey(event) {
  const busy = link.over || document.querySelector("dialog[open]");
  if (busy || event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  const key = event.key.toLowerCase();
  if (key === "f") toggleFullScreen();
  else if (key === "escape") panel.toggle(false);
  else if (KEYS[key] && !$(KEYS[key]).hidden) $(KEYS[key]).click();
}

link.addEventListener("tracks", () => {
  const [sound, far] = link.leg.tracks;
  play($("sound"), sound);
  play($("far"), far);
  startSound();
});
link.addEventListener("connect", () => {
  if (link.state.command === "demo" && matchMedia(ROOM_FOR_PANEL).matches) panel.toggle(true);
}, { once: true });
link.addEventListener("state", render);
link.addEventListener("change", render);
link.addEventListener("change", () => link.over && $("rejoin").focus());
guest.addEventListener("change", render);
guest.addEventListener("change", startSound);

for (const name of ["far", "near"]) {
  const video = $(name);
  video.onresize = () => {
    if (isPlaying(video)) $("stage").style.setProperty(`--${name}-shape`, video.videoWidth / video.videoHeight);
    render();
  };
}
$("sound").onplay = () => show($("unblock-sound"), false);
$("microphone").onclick = toggleMicrophone;
$("camera").onclick = toggleCamera;
$("share").onclick = () => (devices.screen ? devices.shut("screen") : devices.share());
$("choose").onclick = () => chooser.open(guest.seated);
$("hang-up").onclick = hangUp;
$("leave").onclick = () => link.close("left");
$("end").onclick = endCall;
$("rejoin").onclick = () => location.reload();
$("far").ondblclick = toggleFullScreen;
$("advice-action").onclick = () => guest.join(devices.trouble?.kinds);
$("advice-close").onclick = () => {
  dismissedAdvice = guest.advice?.title;
  render();
};
addEventListener("keydown", onKey);
for (const gesture of ["click", "keydown"]) addEventListener(gesture, startSound);
