// Arranging items into blocks, and blocks into pages of bounded size.
//
// A block has `texture` (null where textures mix), `title`, `items` in reading order, and `cost`, its number of cells.
// A sweep's block adds `axes`, `across`, `down`, `columns` and `rows`; a row is { label, cells }, with gaps undefined.
"use strict";

const PAGE_CELLS = 120;
const MOST_COLUMNS = 8;
const RUN_AXES = ["size", "wrap", "seed"];

function pagesOf(shown) {
  const groups = view.group ? groupBy(shown, (item) => item.texture) : new Map([[null, shown]]);
  const blocks = [...groups].flatMap(([texture, own]) =>
    texture && view.sort === "texture" ? textureBlocks(texture, own) : plainBlocks(texture, "", own),
  );
  const pages = [];
  let room = 0;
  for (const block of blocks) {
    if (block.cost > room) {
      pages.push([]);
      room = PAGE_CELLS;
    }
    pages.at(-1).push(block);
    room -= block.cost + 1; // its heading and its exemplar
  }
  return pages;
}

/** `varying` are the settings that tell its items apart. */
function plainBlocks(texture, title, own) {
  const byMethod = [...groupBy(own, (item) => item.method)];
  const varying = new Map(byMethod.map(([method, alike]) => [method, axesOf(alike)]));
  return slices(own, PAGE_CELLS).map((part) => ({ texture, title, varying, items: part, cost: part.length }));
}

const bySeed = (a, b) => compareValues(a.seed, b.seed);

/** Each set has a block of its own, after the other outputs. */
function textureBlocks(texture, own) {
  const groups = groupBy(own, (item) => (membersOf(item).length > 1 ? membersOf(item) : null));
  const ofSet = (part) => {
    const settings = Object.keys(part[0].params).map((axis) => settingText(part[0], axis));
    return plainBlocks(texture, [part[0].method, ...settings].join(" \u00b7 "), part.sort(bySeed));
  };
  const setBlocks = [...groups].filter(([set]) => set).flatMap(([, part]) => ofSet(part));
  return [...methodBlocks(texture, groups.get(null) ?? []), ...setBlocks];
}

function methodBlocks(texture, own) {
  return [...groupBy(own, (item) => item.method)].flatMap(([method, alike]) => {
    // A choice of "auto" stands apart, unless it is a point of the grid, which would otherwise have a gap.
    const asked = alike.filter((item) => !item.auto.length);
    const taken = namesOf(alike).map((axis) => [axis, new Set(asked.map((item) => valueOn(item, axis)))]);
    const isOnGrid = (item) => asked.length > 0 && taken.every(([axis, values]) => values.has(valueOn(item, axis)));
    const parts = groupBy(alike, (item) =>
      !item.auto.length || isOnGrid(item) || method === "auto" ? method : `${method}, by auto`,
    );
    return [...parts].flatMap(([title, part]) => {
      const axes = axesOf(part);
      const isSweep = axes.some((axis) => axis !== "seed") && !part.every((item) => item.auto.length);
      if (isSweep) return sweepBlocks(texture, title, part, axes);
      return plainBlocks(texture, title, part.sort(bySeed));
    });
  });
}

const namesOf = (alike) => distinct(alike.flatMap((item) => Object.keys(item.params)));
const valuesOn = (alike, axis) => distinct(alike.map((item) => valueOn(item, axis))).sort(compareValues);

/** The settings that vary among items of one method: parameters first, and of those the one with most values. */
function axesOf(alike) {
  const count = (axis) => new Set(alike.map((item) => valueOn(item, axis))).size;
  const parameters = namesOf(alike)
    .map((axis) => [axis, count(axis)])
    .sort((a, b) => b[1] - a[1]);
  return [...parameters, ...RUN_AXES.map((axis) => [axis, count(axis)])].filter(([, n]) => n > 1).map(([axis]) => axis);
}

/** Two axes make a grid, and each combination of the others gets a grid of its own. */
function sweepBlocks(texture, method, alike, axes) {
  const across = axes.includes(view.across) ? view.across : axes[0];
  const others = axes.filter((axis) => axis !== across);
  const down = others.includes(view.down) ? view.down : others[0];
  const rest = others.filter((axis) => axis !== down);
  const ordered = [...alike].sort((a, b) => {
    const differing = [...rest, ...(down ? [down] : [])].find((axis) => valueOn(a, axis) !== valueOn(b, axis));
    return differing ? compareValues(valueOn(a, differing), valueOn(b, differing)) : 0;
  });
  const panels = groupBy(ordered, (item) => JSON.stringify(rest.map((axis) => valueOn(item, axis))));
  return [...panels.values()].flatMap((panel) => {
    const title = [method, ...rest.map((axis) => settingText(panel[0], axis))].join(" \u00b7 ");
    const values = valuesOn(panel, across);
    const width = Math.ceil(values.length / Math.ceil(values.length / MOST_COLUMNS));
    const places = new Map(values.map((value, index) => [value, Math.floor(index / width)]));
    const strips = groupBy(panel, (item) => places.get(valueOn(item, across)));
    return slices(values, width).flatMap((columns, strip) =>
      slices(rowsOf(strips.get(strip), columns, across, down), Math.floor(PAGE_CELLS / columns.length)).map((rows) => {
        const cells = rows.flatMap((row) => row.cells);
        return { texture, title, axes, across, down, columns, rows, items: cells.filter(Boolean), cost: cells.length };
      }),
    );
  });
}

/** Items that share a cell, as those of two versions of a method do, get a further row. */
function rowsOf(strip, columns, across, down) {
  return [...groupBy(strip, (item) => (down ? valueOn(item, down) : ""))].flatMap(([label, row]) => {
    const cells = groupBy(row, (item) => valueOn(item, across));
    const depth = Math.max(...[...cells.values()].map((cell) => cell.length));
    return Array.from({ length: depth }, (_, at) => ({ label, cells: columns.map((value) => cells.get(value)?.[at]) }));
  });
}
