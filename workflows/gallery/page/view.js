// What the user has chosen to see, and the items that it leaves.
"use strict";

const NO_FILTERS = {
  ...{ search: "", state: "", texture: "", method: "", seed: "" },
  ...{ similarity: 0, novelty: 0, seam: 1, fault: 1 },
};
const NO_ITEM = { item: "", show: "", tiled: false, sources: false, zoom: 0, x: 0, y: 0 }; // zoom 0 fits the window
const DEFAULT_VIEW = {
  ...NO_FILTERS,
  ...NO_ITEM,
  ...{ sort: "texture", reverse: false, group: true, map: "", crop: "whole", card: 200 },
  ...{ across: "", down: "", page: 1, at: "", offset: 0 },
  ...{ lit: false, lightX: 0.35, lightY: 0.25 },
};
const view = { ...DEFAULT_VIEW };

const STATES = new Map([
  ["", ["Everything", () => true]],
  ["favourite", ["Favourites", (item) => isFavourite(item)]],
  ["done", ["Done", (item) => item.state === "done"]],
  ["unflagged", ["Done, not flagged", (item) => item.state === "done" && !item.flagged]],
  ["flagged", ["Flagged", (item) => item.flagged]],
  ["auto", ["Chosen by auto", (item) => item.auto.length > 0]],
  ["partial", ["Partial", (item) => item.state === "partial"]],
  ["failed", ["Failed", (item) => item.state === "failed"]],
  ["damaged", ["Damaged", (item) => item.state === "damaged"]],
]);

const byScore = (name, sign) => (a, b) => sign * (a.scores[name] - b.scores[name]);
const ORDERS = new Map([
  ["texture", (a, b) => a.texture.rank - b.texture.rank],
  ["method", (a, b) => collator.compare(a.method, b.method)],
  ["seed", (a, b) => compareValues(a.seed, b.seed)],
  ["merit", (a, b) => a.rank - b.rank],
  ["similarity", byScore("similarity", -1)],
  ["novelty", byScore("novelty", -1)],
  ["seam", byScore("seam", 1)],
  ["fault", byScore("fault", 1)],
  ["flagged", (a, b) => b.flagged - a.flagged],
]);

const isFiltered = () => Object.entries(NO_FILTERS).some(([key, usual]) => view[key] !== usual);

/** "0, 4-7" as a test of an item. */
function seedTest(text) {
  const ranges = [...text.matchAll(/(\d+)(?:\s*(?:-|\u2013|\.\.|to)\s*(\d+))?/g)];
  const bounds = ranges.map(([, first, last]) => [BigInt(first), BigInt(last ?? first)]);
  return (item) => !text.trim() || bounds.some(([low, high]) => low <= BigInt(item.seed) && BigInt(item.seed) <= high);
}

function passesScores({ scores }) {
  const passes = (name) =>
    LOWER_IS_BETTER.includes(name) ? scores?.[name] <= view[name] : scores?.[name] >= view[name];
  return SCORES.every((name) => view[name] === NO_FILTERS[name] || passes(name));
}

/** The items that pass every filter but the two lists, whose counts come from these. */
function candidates() {
  const isFound = searchTest(view.search);
  const hasSeed = seedTest(view.seed);
  return items.filter(
    (item) =>
      (!view.method || item.method === view.method) &&
      hasSeed(item) &&
      passesScores(item) &&
      isFound(item),
  );
}

const passesState = (item) => STATES.get(view.state)[1](item);
const passesTexture = (item) => !view.texture || item.texture.key === view.texture;

/** Items without the score come last, in either direction. */
function sorted(shown) {
  const order = ORDERS.get(view.sort);
  const hasKey = (item) =>
    view.sort === "merit" ? item.rank !== null : !SCORES.includes(view.sort) || scoresOf(item).includes(view.sort);
  const sign = view.reverse ? -1 : 1;
  const ranked = shown.filter(hasKey).sort((a, b) => sign * order(a, b) || a.texture.rank - b.texture.rank);
  return ranked.concat(shown.filter((item) => !hasKey(item)));
}
