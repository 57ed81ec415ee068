// The store's textures and items, and the files of their pictures.
"use strict";

const SCORES = ["similarity", "novelty", "seam", "fault"];
const SHORT_SCORES = { similarity: "sim", novelty: "nov", seam: "seam", fault: "fault" };
const LOWER_IS_BETTER = ["seam", "fault"];
const scoresOf = (item) => SCORES.filter((name) => name in (item.scores ?? {})); // an older version had fewer
const SOURCES = CONTENTS.sourceLayer;
const LIT = CONTENTS.litLayer;
const { textures, items, methods } = CONTENTS;

for (const item of items) {
  item.texture = textures[item.texture];
  if (item.damage) item.state = "damaged";
  item.cause = item.damage ?? item.error;
  item.flagged = Object.keys(item.missed).length > 0;
}
textures.sort((a, b) => collator.compare(a.name, b.name) || a.earlier - b.earlier);
textures.forEach((texture, rank) => {
  texture.rank = rank;
  texture.key = texture.earlier ? `${texture.name}/${texture.picture?.folder}` : texture.name;
});

/** What an item has on one axis of a sweep: a parameter, or its size, wrap or seed. */
function valueOn(item, axis) {
  if (axis === "size") return sizeText(item.size);
  if (axis === "seed" || axis === "wrap") return String(item[axis]);
  return item.params[axis] ?? methods[item.method].defaults[axis] ?? "";
}

/** A picture that a parameter names is told by its file's name. */
const valueText = (value) => value.split(/[/\\]/).pop() || "none";
const settingText = (item, axis) => (axis === "size" ? "" : `${axis}\u00a0`) + valueText(valueOn(item, axis));

/** What "auto" decided: "method" and parameters. With the method, it decides them too. */
function chosenByAuto(item) {
  if (!item.id) return [];
  return item.auto.includes("method") ? ["method", ...Object.keys(item.params)] : item.auto;
}

const badgesOf = (item) =>
  [item.state !== "done" && item.state, item.flagged && "flagged", item.auto.length > 0 && "auto"].filter(Boolean);

const mapsOf = (item) =>
  (item.picture?.layers ?? []).map((layer) => layer.name).filter((name) => name !== SOURCES && name !== LIT);

/** Normals of either convention are one kind of map. */
const kindOf = (name) => name.replace(/^normal_(gl|dx)$/, "normal");

function findLayer(picture, name) {
  const layers = picture?.layers ?? [];
  return layers.find((layer) => layer.name === name) ?? layers.find((layer) => kindOf(layer.name) === kindOf(name));
}

const hasLayer = (picture, name) => Boolean(findLayer(picture, name));

/** One map of a picture, or its main map if it has none of that name. */
class Layer {
  constructor(picture, name) {
    this.index = Math.max(0, picture.layers.indexOf(findLayer(picture, name)));
    Object.assign(this, picture, picture.layers[this.index]);
    this.side = Math.max(...this.size);
  }

  /** `cut` is "whole", "close" or "level-row-column". */
  url(cut) {
    return `texloom-files/pictures/${this.folder}/${this.index}-${cut}.${this.type}`;
  }

  /** The longest side that the gallery holds. */
  get keptSide() {
    const tiled = this.finest < this.levels;
    return tiled ? Math.ceil(this.side / 2 ** this.finest) : Math.min(this.side, CONTENTS.thumbnail);
  }
}
