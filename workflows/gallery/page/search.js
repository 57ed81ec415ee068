// Search, in the forms that the screen shows: "rock failed", "seed 1", "alpha=0.1", "512×512".
"use strict";

const isNumber = (text) => text !== "" && Number.isFinite(Number(text));
const SIZE = /^\d+x\d+$/;

/** An item's settings and scores by name, and the words that may be found in part. */
function searchFacts(item) {
  if (item.facts) return item.facts;
  const own = distinct([...Object.keys(item.params), ...chosenByAuto(item), "seed", "size"]);
  const settings = new Map(Object.entries(methods[item.method].defaults));
  for (const axis of [...own, "wrap"]) settings.set(axis, plainText(valueOn(item, axis)));
  settings.set("method", item.method);
  for (const name of scoresOf(item)) {
    for (const label of [name, SHORT_SCORES[name]]) settings.set(label, item.scores[name].toFixed(2));
  }
  const values = own.map((axis) => settings.get(axis));
  const words = [item.texture.name, item.method, item.cause ?? "", ...badgesOf(item), item.state, ...mapsOf(item)];
  words.push(...own, ...values.filter((value) => !isNumber(value) && !SIZE.test(value)).map(valueText));
  return (item.facts = { settings, values: [...values, ...item.size.map(String)], text: plainText(words.join("\n")) });
}

function plainText(text) {
  return folded(text).replace(/(\d)\s*[x\u00d7*]\s*(?=\d)/g, "$1x");
}

/** Numbers and sizes match whole, so that 0.1 is not found in 0.15. Seeds pass 2**53, so they are compared as text. */
function isValue(value, typed) {
  if (/^\d+$/.test(typed) && /^\d+$/.test(value)) return BigInt(typed) === BigInt(value);
  if (isNumber(typed) && isNumber(value)) return Number(typed) === Number(value);
  if (SIZE.test(value)) return !typed || value === typed || value.split("x").includes(typed);
  return valueText(value).startsWith(typed) || value === typed;
}

function hasWord(item, word) {
  const { values, text } = searchFacts(item);
  const isSetting = (isNumber(word) || SIZE.test(word)) && values.some((value) => isValue(value, word));
  return isSetting || text.includes(word) || (word.length >= 6 && Boolean(item.id?.startsWith(word)));
}

function hasSetting(item, name, typed) {
  const { settings } = searchFacts(item);
  return settings.has(name) && isValue(settings.get(name), typed);
}

/** A search as a test of an item, which must have every word. */
function searchTest(search) {
  const words = plainText(search)
    .replace(/\s*=\s*/g, "=")
    .split(/[\s,\u00b7]+/)
    .filter(Boolean);
  const tests = [];
  while (words.length) {
    const word = words.shift();
    let [, name, typed] = word.match(/^(\w+)[=:](.*)/) ?? [null, word, ""];
    let phrase = word;
    const [next] = words;
    const takesNext = (item) =>
      searchFacts(item).settings.has(name) && (isNumber(next) || hasSetting(item, name, next));
    if (!typed && next && items.some(takesNext)) [typed, phrase] = [next, `${word} ${words.shift()}`];
    // A texture's name or an error may read like a setting, too.
    const isPair = phrase !== name;
    tests.push((item) => (isPair && hasSetting(item, name, typed)) || hasWord(item, phrase));
  }
  return (item) => tests.every((test) => test(item));
}
