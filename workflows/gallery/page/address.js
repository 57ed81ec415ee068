// The view as the page's address, so that a reload or a link shows the same, and as steps that Back retraces.
"use strict";

const journey = { timer: 0, lastKind: "", isReturning: false, waitingKind: null };
history.scrollRestoration = "manual";

function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  for (const [key, usual] of Object.entries(DEFAULT_VIEW)) {
    const text = given.get(key) ?? String(usual);
    const value = { string: text, number: Number(text), boolean: text === "true" }[typeof usual];
    view[key] = typeof value === "number" && !Number.isFinite(value) ? usual : value;
  }
  if (!STATES.has(view.state)) view.state = DEFAULT_VIEW.state;
  if (!ORDERS.has(view.sort)) view.sort = DEFAULT_VIEW.sort;
}

function writeAddressNow() {
  clearTimeout(journey.timer);
  journey.timer = 0;
  if (journey.isReturning) return;
  notePlace();
  const changed = Object.entries(view).filter(([key, value]) => value !== DEFAULT_VIEW[key]);
  history.replaceState(history.state, "", `#${new URLSearchParams(changed)}`);
}

/** Soon rather than at once: browsers refuse a change for every step of a slider. */
function writeAddress() {
  clearTimeout(journey.timer);
  journey.timer = setTimeout(writeAddressNow, 150);
}

/** Call before a change that Back should undo. Changes of one kind in a row, as in typing, are one step. */
function beginStep(kind = "") {
  if (journey.isReturning) return void (journey.waitingKind = kind);
  if (kind && kind === journey.lastKind) return;
  journey.lastKind = kind;
  writeAddressNow();
  history.pushState({ kind }, "");
  queueMicrotask(writeAddressNow);
}

/** Takes back the step that opened the viewer, or else Back would seem to do nothing. */
function endViewerStep() {
  journey.lastKind = "";
  journey.waitingKind = null;
  if (history.state?.kind !== "viewer" || journey.isReturning) return writeAddress();
  journey.isReturning = true;
  history.back();
}

/** `follow` shows what the address says. */
function watchAddress(follow) {
  addEventListener("popstate", () => {
    const { isReturning, waitingKind } = journey;
    Object.assign(journey, { lastKind: "", isReturning: false, waitingKind: null });
    if (!isReturning) return follow();
    if (waitingKind !== null) history.pushState({ kind: waitingKind }, "");
    writeAddressNow();
  });
  byId("sheet").addEventListener("scroll", writeAddress);
  follow();
}

const depthInSheet = (card) => card.getBoundingClientRect().top - byId("sheet").getBoundingClientRect().top;

/** The place is a card and its distance from the top, so that it holds in a window of another width. */
function notePlace() {
  const cards = byId("sheet").scrollTop ? [...byId("sheet").querySelectorAll(".card")] : [];
  const first = cards.find((card) => depthInSheet(card) + card.offsetHeight > 0);
  Object.assign(view, { at: first?.dataset.key ?? "", offset: first ? Math.round(depthInSheet(first)) : 0 });
}

function returnToPlace() {
  const card = cardOf(view.at);
  if (card) byId("sheet").scrollTop += depthInSheet(card) - view.offset;
}
