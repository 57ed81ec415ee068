// One page of the gallery as elements: each exemplar, beside its outputs.
"use strict";

const MOST_CAUSES = 20;

/** An image that is asked for once more before `onFailure`. */
function patientImage(src, onFailure) {
  const image = make("img", { alt: "", loading: "lazy", decoding: "async", src });
  image.onerror = () => setTimeout(() => Object.assign(image, { onerror: onFailure, src }), RETRY_DELAYS[0]);
  return image;
}

/** `arrange` gives the rows of pictures for the tiled crop. */
function thumbnail(picture, missing, { crop, card, map }, arrange) {
  const frame = make("span.frame");
  const blank = (text) => fill(frame, make("span.blank", { dir: "auto" }, make("span", {}, text)));
  if (!picture) return blank(missing);
  const layer = new Layer(picture, map);
  const imageOf = (layer, cut) => patientImage(layer.url(cut), () => blank("This picture did not load"));
  const lack = map && !hasLayer(picture, map) && make("span.lack", {}, `No ${map === SOURCES ? "source" : map} map`);
  frame.classList.toggle("clear", layer.isClear);
  if (crop === "tiled") {
    const rows = arrange();
    const cells = rows.flat().map((each) => (each ? imageOf(new Layer(each, map), "whole") : make("i")));
    const grid = make("span.tiled", {}, cells);
    const [across, down] = layer.size.map((length) => `${(50 * length) / layer.side}%`);
    grid.style.gridTemplate = `repeat(${rows.length}, ${down}) / repeat(${rows[0].length}, ${across})`;
    return fill(frame, grid, lack);
  }
  const isLarge = layer.side > CONTENTS.thumbnail;
  const wantsTile = layer.finest < layer.levels && card * devicePixelRatio > 1.2 * CONTENTS.thumbnail;
  const image = imageOf(layer, crop === "close" && isLarge ? "close" : wantsTile ? `${layer.levels - 1}-0-0` : "whole");
  image.classList.toggle("close", crop === "close");
  return fill(frame, image, lack);
}

const plainThumbnail = (picture) => thumbnail(picture, "", { crop: "whole", card: 0, map: "" });
const miniature = (texture) => plainThumbnail(texture.picture);

function badges(item) {
  return make(
    "span.badges",
    {},
    badgesOf(item).map((name) => make(`span.badge.${name}`, {}, name)),
  );
}

const cardOf = (key) => byId("sheet").querySelector(`.card[data-key="${CSS.escape(key)}"]`);
const itemOf = (key) => gallery.order.find((item) => item.key === key);

function scoreLine(item) {
  const score = (name) =>
    make(
      name in item.missed ? "span.missed" : "span",
      { title: name },
      `${SHORT_SCORES[name]} `,
      make("b", {}, item.scores[name].toFixed(2)),
    );
  return item.scores && make("span.scores", {}, scoresOf(item).map(score));
}

/** What a card must say because its place on the page does not. */
function captionOf(item, block) {
  if (block.rows) return "";
  const automatic = chosenByAuto(item).filter((name) => name !== "method");
  const isTold = (axis) => axis in item.params || RUN_AXES.includes(axis);
  const settings = distinct([...automatic, ...block.varying.get(item.method).filter(isTold), "seed"]);
  return [!block.title && item.method, ...settings.map((axis) => settingText(item, axis))]
    .filter(Boolean)
    .join(" \u00b7 ");
}

function card(item, block) {
  const caption = captionOf(item, block);
  const arrange = () => arrangementOf(item, 2).map((row) => row.map((each) => each?.picture));
  const frame = thumbnail(item.picture, item.cause ?? "Not finished", view, arrange);
  const name = [
    item.texture.name,
    item.method,
    ...[...Object.keys(item.params), "size", "seed"].map((axis) => settingText(item, axis)),
  ];
  const element = make(
    `button.card.${item.state}`,
    { tabIndex: -1, title: name.join(", "), onclick: () => openViewer(item) },
    frame,
    badges(item),
    item.guide && make("span.inset", { title: "Guide" }, plainThumbnail(item.guide)),
    !block.texture && make("span.origin", {}, miniature(item.texture), make("bdi", {}, item.texture.name)),
    caption && make("span.caption", {}, caption),
    item.runStarted && make("span.caption.quiet", {}, runText(item)),
    scoreLine(item),
  );
  element.ariaLabel = [...name, item.state, item.flagged && "flagged", item.cause].filter(Boolean).join(", ");
  element.dataset.key = item.key;
  return make("div.slot", {}, element, starButton(item));
}

function sweepTable(block) {
  const { across, down, columns, rows } = block;
  const label = (scope, axis, value) =>
    make("th", { scope, title: `${axis} = ${value}` }, make("small", {}, axis), " ", valueText(value));
  const table = make(
    "table.sweep",
    {},
    make(
      "thead",
      {},
      make(
        "tr",
        {},
        down && make("td.corner"),
        columns.map((value) => label("col", across, value)),
      ),
    ),
    make(
      "tbody",
      {},
      rows.map((row) =>
        make(
          "tr",
          {},
          down && label("row", down, row.label),
          row.cells.map((item) => make("td", {}, item && card(item, block))),
        ),
      ),
    ),
  );
  const scroller = make(down ? "div.scroller.two-way" : "div.scroller", {}, table);
  scroller.style.setProperty("--columns", columns.length);
  return scroller;
}

function axisMenus(block, place) {
  const menu = (key, axes) => {
    const options = axes.map((axis) => make("option", { value: axis, selected: axis === block[key] }, axis));
    const onchange = (event) => {
      const [across, down] = key === "across" ? [event.target.value, block.down] : [block.across, event.target.value];
      change({ across, down: down === across ? block.across : down, page: view.page });
      byId(`${key}-${place}`)?.focus();
    };
    return (
      axes.length > 1 && make("label", {}, `${key} `, make("select", { id: `${key}-${place}`, onchange }, options))
    );
  };
  return [
    menu("across", block.axes),
    menu(
      "down",
      block.axes.filter((axis) => axis !== block.across),
    ),
  ];
}

function blockElement(block, place, hasMenus) {
  const sizes = valuesOn(block.items, "size");
  const size = sizes.length === 1 && !block.title.includes(sizes[0]) && make("span.quiet", {}, sizes[0]);
  const member = block.items.find((item) => membersOf(item).length > 1);
  const mosaic = member && make("button.link", { onclick: () => openViewer(member, { tiled: true }) }, "Show as a mosaic");
  const heading =
    block.title && make("header", {}, make("h3", {}, block.title), size, mosaic, hasMenus && axisMenus(block, place));
  if (block.rows) return make("div.block", {}, heading, sweepTable(block));
  return make(
    "div.block",
    {},
    heading,
    make(
      "div.cards",
      {},
      block.items.map((item) => card(item, block)),
    ),
  );
}

function exemplarElement(texture) {
  const { picture } = texture;
  const crop = view.crop === "tiled" ? "whole" : view.crop;
  const maps = picture?.layers.length > 1 && counted(picture.layers.length, "map");
  const facts = [texture.earlier ? "Earlier exemplar" : "Exemplar", picture && sizeText(picture.size), maps];
  return make(
    "div.exemplar",
    {},
    make("header", {}, make("h2", { dir: "auto", title: texture.name }, texture.name)),
    thumbnail(picture, texture.damage ?? "No exemplar in the store", { ...view, crop }),
    make("p.caption", {}, facts.filter(Boolean).join(" \u00b7 ")),
  );
}

function causesElement(shown) {
  const causes = [
    ...groupBy(
      shown.filter((item) => item.cause),
      (item) => item.cause,
    ),
  ];
  if (!causes.length) return null;
  causes.sort((a, b) => b[1].length - a[1].length);
  const total = causes.reduce((sum, [, struck]) => sum + struck.length, 0);
  const newer = (a, b) => ((b.runStarted ?? "") > (a.runStarted ?? "") ? b : a);
  const line = ([cause, struck]) =>
    make(
      "li",
      {},
      make("button.link", { onclick: () => openViewer(struck[0]) }, counted(struck.length, "item")),
      make("span", {}, make("bdi", {}, cause), " ", make("span.quiet", {}, runText(struck.reduce(newer)))),
    );
  return make(
    "details.causes",
    { open: total === shown.length },
    make("summary", {}, `${counted(total, "item")} failed or damaged, by ${counted(causes.length, "cause")}`),
    make("ul", {}, causes.slice(0, MOST_CAUSES).map(line)),
    causes.length > MOST_CAUSES &&
      make("p.quiet", {}, `And ${number(causes.length - MOST_CAUSES)} more, each on its item.`),
  );
}

function sheetElements(blocks, shown) {
  if (!items.length)
    return make("p.empty", {}, "This store has no items yet. Make some with ", make("code", {}, "texloom run"), ".");
  if (!shown.length) return make("p.empty", {}, "Nothing matches these filters.");
  const sections = [...groupBy(blocks, (block) => block.texture)].map(([texture, own]) => {
    const elements = own.map((block, at) =>
      blockElement(block, blocks.indexOf(block), block.axes && block.axes !== own[at - 1]?.axes),
    );
    const isTitled = own.some((block) => block.title);
    return make(
      isTitled ? "section" : "section.untitled",
      {},
      texture && exemplarElement(texture),
      make("div.blocks", {}, elements),
    );
  });
  return [causesElement(shown), sections];
}
