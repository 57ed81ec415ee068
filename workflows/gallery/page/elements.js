// Small helpers. Every element is made by `make`, which never parses text as markup.
"use strict";

const byId = (id) => document.getElementById(id);

/** `kind` is a tag with any classes, as in "p.quiet". Children that are false, null or "" are left out. */
function make(kind, properties = {}, ...children) {
  const [tag, ...classes] = kind.split(".");
  const element = Object.assign(document.createElement(tag), properties);
  if (classes.length) element.classList.add(...classes);
  return fill(element, ...children);
}

function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

/** Buttons of which one is pressed. `choices` holds [value, ...children]. The focus survives a redraw. */
function fillChoices(element, choices, current, choose) {
  const focused = element.contains(document.activeElement) ? document.activeElement.value : null;
  const buttons = choices.map(([value, ...children]) =>
    make("button", { value, ariaPressed: String(value === current), onclick: () => choose(value) }, children),
  );
  fill(element, buttons);
  buttons.find((button) => button.value === focused)?.focus({ preventScroll: true });
}

function groupBy(values, keyOf) {
  const groups = new Map();
  for (const value of values) {
    const key = keyOf(value);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(value);
  }
  return groups;
}

function slices(values, length) {
  const count = Math.ceil(values.length / length);
  return Array.from({ length: count }, (_, index) => values.slice(index * length, (index + 1) * length));
}

const distinct = (values) => [...new Set(values)];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const number = (value) => value.toLocaleString("en");
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const sizeText = ([width, height]) => `${width}\u00d7${height}`;
const percent = (zoom) => `${zoom < 0.1 ? (100 * zoom).toPrecision(2) : Math.round(100 * zoom)}%`;
const dateText = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
const folded = (text) => text.normalize("NFKC").toLowerCase();
const collator = new Intl.Collator(undefined, { numeric: true });

/** Numbers by value, since a collator puts 0.5 before 0.25. */
const compareValues = (a, b) => (a !== "" && b !== "" && Number(a) - Number(b)) || collator.compare(a, b);
