// The keyboard. index.html lists the keys for the user.
"use strict";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const PAN_PIXELS = 160;
const VIEWER_BUTTONS = {
  ...{ t: "tiled", s: "sources", l: "lit", f: "favourite", escape: "close", c: "copy-command", "?": "help-button" },
  ...{ "+": "zoom-in", "=": "zoom-in", "-": "zoom-out", 0: "fit", 1: "zoom" },
};
const GALLERY_BUTTONS = { "[": "previous-page", "]": "next-page", "?": "help-button" };

/** Each returns whether it used the key. */
function onViewerKey({ key, shiftKey, target }) {
  const arrow = ARROWS[key];
  if (arrow && target === byId("light")) moveLight(view.lightX + arrow[0] / 20, view.lightY + arrow[1] / 20);
  else if (arrow && shiftKey) stage.pan(arrow[0] * PAN_PIXELS, arrow[1] * PAN_PIXELS);
  else if (arrow?.[0]) stepViewer(arrow[0]);
  else if (key.toLowerCase() === "m") showNextMap();
  else if (key.toLowerCase() === "w") showFault();
  else return press(VIEWER_BUTTONS[key.toLowerCase()]);
  return true;
}

function onGalleryKey({ key, target }) {
  const card = target.closest(".slot")?.querySelector(".card");
  if (key === "/") byId("search").select();
  else if (card && key.toLowerCase() === "f") toggleFavourite(itemOf(card.dataset.key));
  else if (card && key.toLowerCase() === "w") {
    card.click();
    showFault();
  } else if (card && ARROWS[key]) moveFocus(card, ...ARROWS[key]);
  else if (ARROWS[key] && !target.closest("input")) focusCard(byId("sheet").querySelector('.card[tabindex="0"]'));
  else return press(GALLERY_BUTTONS[key]);
  return true;
}

function press(id) {
  if (id) byId(id)?.click();
  return Boolean(id);
}

/** Left and right follow the reading order, across pages too; up and down go to the nearest card that way. */
function moveFocus(card, across, down) {
  if (across) {
    const item = gallery.order[gallery.order.findIndex((item) => item.key === card.dataset.key) + across];
    return item && reveal(item);
  }
  const from = card.getBoundingClientRect();
  const distances = [...byId("sheet").querySelectorAll(".card")]
    .map((other) => [other, other.getBoundingClientRect()])
    .filter(([, to]) => down * (to.top - from.top) > from.height / 2)
    .map(([other, to]) => [other, 10 * Math.abs(to.top - from.top) + Math.abs(to.left - from.left)]);
  focusCard(distances.sort((a, b) => a[1] - b[1])[0]?.[0]);
}

addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("select, input:not([type=range], [type=checkbox])");
  const isShortcut = (event.ctrlKey || event.metaKey || event.altKey) && !event.getModifierState("AltGraph");
  if (event.key === "Enter" && event.target === byId("search") && !event.isComposing) {
    event.preventDefault();
    press("skip");
  } else if (!isTyping && !isShortcut && !byId("help").open && !byId("export").open) {
    if ((byId("viewer").open ? onViewerKey : onGalleryKey)(event)) event.preventDefault();
  }
});
