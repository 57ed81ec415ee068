// The viewer's words about one item: its scores, its settings, and how to make it again.
"use strict";

function scoreBars(item) {
  const bar = (name) => {
    const level = make("i");
    level.style.width = `${100 * clamp(item.scores[name], 0, 1)}%`;
    const isMissed = name in item.missed;
    const bound = LOWER_IS_BETTER.includes(name) ? "most" : "least";
    return make(
      isMissed ? "div.score.missed" : "div.score",
      {},
      make("span", {}, capitalised(name)),
      make("span.bar", {}, level),
      make("b", {}, item.scores[name].toFixed(2)),
      isMissed &&
        make("small", {}, `Flagged: the job asks for at ${bound} ${item.missed[name]}`),
      name === "fault" && item.scores.fault > 0 && make("small", {}, faultPlace(item)),
    );
  };
  return item.scores && make("div", { title: "Higher is better, except for seam and fault" }, scoresOf(item).map(bar));
}

function faultPlace({ faultAt, picture }) {
  const text = `In ${faultAt.map} at x ${faultAt.x}, y ${faultAt.y}`;
  return picture ? make("button.link", { id: "show-fault", title: "Go there (W)", onclick: showFault }, text) : text;
}

function settingsList(item) {
  const automatic = chosenByAuto(item);
  const rows = [
    ["method", item.method],
    ...distinct([...Object.keys(item.params), ...automatic.filter((name) => name !== "method")]).map((name) => [
      name,
      valueOn(item, name) || "none",
    ]),
    ["size", sizeText(item.size) + { true: "", false: ", does not tile", x: ", tiles along x", y: ", tiles along y" }[item.wrap]],
    ["seed", item.seed],
    ...(item.edges ? [["sides", Object.entries(item.edges).map((pair) => pair.join("\u00a0")).join(", ")]] : []),
    ...(item.id ? [["id", item.id]] : []),
  ];
  const mark = (name) => item.auto.includes(name) && item.id && make("span.badge.auto", {}, "chosen by auto");
  return make(
    "dl",
    {},
    rows.map(([name, value]) => [
      make("dt", {}, name),
      make("dd", {}, make(name === "id" ? "small" : "bdi", {}, value), " ", mark(name)),
    ]),
  );
}

function copyable(id, title, text) {
  const code = make("pre", { id }, text);
  const button = make("button", { id: `copy-${id}`, ariaLive: "polite" }, "Copy");
  button.onclick = async () => {
    let isCopied = true;
    try {
      await navigator.clipboard.writeText(text);
    } catch {
      getSelection().selectAllChildren(code); // a page served over plain HTTP has no clipboard object
      isCopied = document.execCommand("copy");
    }
    button.textContent = isCopied ? "Copied" : "Press Ctrl+C";
    setTimeout(() => (button.textContent = "Copy"), 2000);
  };
  return make("div.copyable", {}, make("header", {}, make("h3", {}, title), button), code);
}

function remakeElements(item) {
  const { command, file, job } = item.remake;
  if (!command)
    return make("p.quiet", {}, "No command can remake this item: not all of its inputs are known as files.");
  const warnings = [
    item.outdated && `Another version of ${item.method} made this output, so the command now gives other pixels.`,
    item.texture.earlier && "The exemplar has changed since, so the command now gives other pixels.",
  ];
  return [
    job && copyable("job", `Save as ${file}`, job),
    copyable("command", job ? "Then run" : item.picture ? "Make it again" : "Try it alone", command),
    warnings.filter(Boolean).map((warning) => make("p.missed", {}, warning)),
  ];
}

const factsElements = (item) => [scoreBars(item), settingsList(item), remakeElements(item)];

function faultElements(item) {
  if (item.state === "done") return null;
  const cause =
    item.cause ?? "Its run was stopped, or is still going. Run the job again to finish it: finished parts are kept.";
  return [make(`span.badge.${item.state}`, {}, item.state), make("p", { dir: "auto" }, cause), make("p.quiet", {}, runText(item))];
}

const runText = (item) => (item.runStarted ? `Run of ${dateText(item.runStarted)}` : "");

/** Stretched as it was over the output. */
function guideElements(item) {
  if (!item.guide) return null;
  const frame = thumbnail(item.guide, "", { crop: "whole", card: 300, map: "" });
  frame.style.aspectRatio = clamp(item.size[0] / item.size[1], 0.75, 8);
  return [frame, make("figcaption.quiet", {}, "Guide, ", make("bdi", {}, valueText(item.params.guide)))];
}

function sourceHint(item) {
  if (hasLayer(item.picture, SOURCES)) {
    const whole = drawsOnVariants(item) ? "the sheet of the exemplar's flips and turns" : "the exemplar";
    return `Where each pixel came from: red grows across ${whole}, and green down it. A smooth area is one copied piece.`;
  }
  if (!methods[item.method].copies)
    return `${item.method} computes its pixels rather than copying them, so it has no source map.`;
  return "No source map was stored. Set coordinates = true in the job file, run it, and write the report again.";
}

const drawsOnVariants = (item) => ["flips", "turns"].some((name) => item.params[name] === "true");

function detailHint(layer) {
  if (layer.keptSide === layer.side) return "";
  return `The gallery holds ${layer.keptSide} of its ${layer.side} pixels a side. For all, write it with --detail ${layer.side}.`;
}
