// The outputs that the user has marked, kept by the browser for each store, and the command that exports them.
"use strict";

const FAVOURITES_KEY = `texloom favourites ${CONTENTS.store}`;
const MOST_IDS_IN_A_COMMAND = 24;
const favourites = { ids: new Set(), areKept: true };

const isFavourite = (item) => item.state === "done" && favourites.ids.has(item.id);
const favouriteIds = () => distinct(items.filter(isFavourite).map((item) => item.id));

function readFavourites() {
  try {
    if (favourites.areKept) favourites.ids = new Set(localStorage.getItem(FAVOURITES_KEY)?.split(" "));
  } catch {
    favourites.areKept = false;
  }
}

function changeFavourites(change) {
  readFavourites(); // another tab may have changed them
  change(favourites.ids);
  try {
    localStorage.setItem(FAVOURITES_KEY, [...favourites.ids].join(" "));
  } catch {
    favourites.areKept = false;
  }
  drawFavourites();
}

function toggleFavourite(item) {
  if (item?.state === "done") changeFavourites((ids) => ids.delete(item.id) || ids.add(item.id));
}

function starButton(item) {
  if (item.state !== "done") return null;
  const labels = { ariaLabel: "Favourite", title: "Favourite (F)", ariaPressed: String(isFavourite(item)) };
  return make("button.star", { ...labels, value: item.id, tabIndex: -1, onclick: () => toggleFavourite(item) });
}

/** The sheet is not arranged again, so that a card does not vanish under the pointer. */
function drawFavourites() {
  for (const star of document.querySelectorAll(".star")) star.ariaPressed = String(favourites.ids.has(star.value));
  const { length } = favouriteIds();
  Object.assign(byId("export-button"), { hidden: !length, textContent: `Export ${counted(length, "favourite")}` });
  drawStates();
}

function drawExport() {
  const ids = favouriteIds();
  const isLong = ids.length > MOST_IDS_IN_A_COMMAND;
  const preset = byId("preset").value && `--preset ${byId("preset").value}`;
  const choice = isLong ? ["--ids favourites.txt"] : ids.map((id) => `--id ${id.slice(0, 12)}`);
  const command = [CONTENTS.exportCommand, preset, ...choice].filter(Boolean).join(" ");
  byId("ids-file").href = `data:text/plain,${encodeURIComponent(`${ids.join("\n")}\n`)}`;
  byId("export-title").textContent = byId("export-button").textContent;
  fill(
    byId("export-text"),
    copyable("export-command", isLong ? "Save favourites.txt, then run" : "Run", command),
    !favourites.areKept && make("p.missed", {}, "This browser does not keep favourites. Save them before you leave."),
  );
}

function setUpFavourites() {
  readFavourites();
  byId("preset").append(...Object.entries(CONTENTS.presets).map(([value, title]) => make("option", { value }, title)));
  byId("preset").oninput = drawExport;
  byId("export-button").onclick = () => {
    drawExport();
    byId("export").showModal();
  };
  byId("unmark").onclick = () => confirm("Unmark all favourites?") && changeFavourites((ids) => ids.clear());
  addEventListener("storage", () => {
    readFavourites();
    drawFavourites();
  });
}
