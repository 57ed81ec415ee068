// The filters and the toolbar, and drawing the page that they choose.
"use strict";

const MOST_TEXTURES = 100;
const CROPS = [
  ["whole", "Whole"],
  ["close", "1:1"],
  ["tiled", "2\u00d72"],
];
const gallery = { shown: [], pages: [], order: [], ofTexture: [] };
const controls = [...document.querySelectorAll("[data-view]")];

/** Changes of one `kind` in a row are one step for Back. */
function change(changes, kind = "") {
  beginStep(kind);
  Object.assign(view, { page: 1 }, changes);
  arrange();
  drawPage();
}

/** A change of looks keeps the place. */
function restyle(changes) {
  notePlace();
  Object.assign(view, changes);
  drawPage();
  returnToPlace();
}

function arrange() {
  const found = candidates();
  gallery.ofTexture = found.filter(passesTexture);
  gallery.shown = sorted(gallery.ofTexture.filter(passesState));
  gallery.pages = pagesOf(gallery.shown);
  gallery.order = gallery.pages.flat().flatMap((block) => block.items);
  drawFavourites();
  drawTextures(found.filter(passesState));
}

function drawStates() {
  const isUseful = (key, test) =>
    !key || key === view.state || items.some(key === "unflagged" ? (item) => item.flagged : test);
  const choices = [...STATES]
    .filter(([key, [, test]]) => isUseful(key, test))
    .map(([key, [label, test]]) => [
      key,
      make(`i.dot.${key || "all"}`),
      make("span", {}, label),
      make("small", {}, number(gallery.ofTexture.filter(test).length)),
    ]);
  fillChoices(byId("states"), choices, view.state, (state) => change({ state }));
}

function drawTextures(found) {
  const groups = [...groupBy(found, (item) => item.texture)].sort((a, b) => a[0].rank - b[0].rank);
  const choice = ([texture, own]) => [
    texture.key,
    miniature(texture),
    make("bdi", { title: texture.name }, texture.name, texture.earlier && " (earlier)"),
    make("small", {}, number(own.length)),
  ];
  const all = ["", make("span", {}, "All textures"), make("small", {}, number(groups.length))];
  const choices = [all, ...groups.slice(0, MOST_TEXTURES).map(choice)];
  fillChoices(byId("textures"), choices, view.texture, (texture) => change({ texture }));
  const unlisted = groups.length - MOST_TEXTURES;
  if (unlisted > 0) byId("textures").append(make("p.quiet", {}, `Search to list the other ${number(unlisted)}.`));
}

function drawPage() {
  const { shown, pages } = gallery;
  view.page = clamp(Math.round(view.page), 1, Math.max(pages.length, 1));
  document.body.style.setProperty("--card", `${view.card}px`);
  fill(byId("sheet"), sheetElements(pages[view.page - 1], shown)).scrollTop = 0;
  byId("sheet").querySelector(".card")?.setAttribute("tabindex", 0);
  byId("count").textContent = `${isFiltered() ? `${number(shown.length)} of ` : ""}${counted(items.length, "item")}`;
  byId("clear").hidden = !isFiltered();
  byId("pager").hidden = pages.length < 2;
  byId("pages").textContent = `of ${number(pages.length)}`;
  Object.assign(byId("page"), { max: pages.length, value: view.page });
  fillChoices(byId("crops"), CROPS, view.crop, (crop) => restyle({ crop }));
  for (const control of controls) {
    const value = view[control.dataset.view];
    if (control.type === "checkbox") control.checked = value;
    else if (control.type === "output") control.value = value.toFixed(2);
    else if (control.value !== String(value)) control.value = value;
  }
  writeAddress();
}

function turnTo(page) {
  if (clamp(page || 1, 1, gallery.pages.length) !== view.page) beginStep();
  showPage(page);
}

function showPage(page) {
  const hadFocus = byId("sheet").contains(document.activeElement);
  view.page = page || 1;
  drawPage();
  if (hadFocus) focusCard(byId("sheet").querySelector(".card"));
}

/** One card at a time is a stop for Tab; the arrows reach the others. */
function focusCard(card) {
  if (!card) return;
  for (const other of byId("sheet").querySelectorAll('.card[tabindex="0"]')) other.tabIndex = -1;
  card.tabIndex = 0;
  card.focus();
}

function reveal(item) {
  const page = 1 + gallery.pages.findIndex((blocks) => blocks.some((block) => block.items.includes(item)));
  if (page && page !== view.page) showPage(page);
  focusCard(cardOf(item.key));
  writeAddress();
}

function setUpControls() {
  const name = CONTENTS.store.split(/[/\\]/).pop();
  document.title = `${name} \u00b7 texloom`;
  Object.assign(byId("store"), { textContent: name, title: CONTENTS.store });
  byId("written").textContent = dateText(CONTENTS.written);
  byId("method").append(
    ...Object.keys(methods)
      .sort()
      .map((method) => make("option", { value: method }, method)),
  );
  const names = items.flatMap((item) => item.picture?.layers.map((layer) => kindOf(layer.name)) ?? []);
  const maps = distinct(names.filter((name) => name !== LIT)).sort();
  const mapOption = (map) => make("option", { value: map }, map === SOURCES ? "source map" : map);
  fill(byId("map"), make("option", { value: "" }, "color"), maps.filter((map) => map !== "color").map(mapOption));
  byId("map").parentElement.hidden = maps.length < 2;
  byId("score-filters").hidden = !items.some((item) => item.scores);
  for (const control of controls) {
    const key = control.dataset.view;
    const read = () => ({ checkbox: control.checked, range: Number(control.value) })[control.type] ?? control.value;
    const kind = control.matches("select, [type=checkbox]") ? "" : key;
    control.oninput = () => (key === "card" || key === "map" ? restyle : change)({ [key]: read() }, kind);
  }
  byId("clear").onclick = () => {
    change(NO_FILTERS);
    byId("search").focus();
  };
  byId("previous-page").onclick = () => turnTo(view.page - 1);
  byId("next-page").onclick = () => turnTo(view.page + 1);
  byId("page").onchange = () => turnTo(Number(byId("page").value));
  byId("options").onclick = () => (byId("options").ariaExpanded = String(document.body.classList.toggle("options")));
  byId("help-button").onclick = () => byId("help").showModal();
  byId("skip").onclick = () => focusCard(byId("sheet").querySelector(".card"));
}

function followAddress() {
  const last = hideViewer();
  readAddress();
  view.map = kindOf(view.map);
  arrange();
  drawPage();
  returnToPlace();
  if (itemOf(view.item)) return restoreViewer(itemOf(view.item));
  Object.assign(view, NO_ITEM);
  if (last) reveal(last);
}

setUpControls();
setUpFavourites();
watchAddress(followAddress);
