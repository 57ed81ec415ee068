// How an output is laid side by side: with itself, or with the other members of its set.
"use strict";

const MOSAIC_SIDE = 4;
const MOST_TRIES = 2000;
const sets = groupBy(items, (item) => item.set && `${item.texture.rank} ${item.set}`);
const membersOf = (item) => (item.set ? sets.get(`${item.texture.rank} ${item.set}`) : [item]);

/** Rows of items, with `item` first. An output that tiles along one axis is repeated along that one only. */
function arrangementOf(item, side = membersOf(item).length > 1 ? MOSAIC_SIDE : 2) {
  const [columns, rows] = [item.wrap === "y" ? 1 : side, item.wrap === "x" ? 1 : side];
  const members = membersOf(item);
  const start = members.indexOf(item);
  const laid = [item];
  let [best, tries] = [[item], 0];
  const extend = () => {
    if (laid.length > best.length) best = [...laid];
    if (laid.length === rows * columns) return true;
    const [left, above] = [laid.length % columns ? laid.at(-1) : null, laid[laid.length - columns]];
    const fits = ({ edges }) =>
      !edges || ((!left || left.edges.right === edges.left) && (!above || above.edges.bottom === edges.top));
    const wear = (member) => laid.filter((other) => other === member).length + 2 * [left, above].includes(member);
    const inTurn = [...members.slice(start), ...members.slice(0, start)];
    for (const member of inTurn.filter(fits).sort((a, b) => wear(a) - wear(b))) {
      if (++tries > MOST_TRIES) break;
      laid.push(member);
      if (extend()) return true;
      laid.pop();
    }
    return false;
  };
  extend();
  // Where a store holds too few Wang tiles, a gap is truer than a seam.
  return slices(
    Array.from({ length: rows * columns }, (_, at) => best[at] ?? null),
    columns,
  );
}

function tilingHint(item, arrangement) {
  const laid = arrangement.flat();
  if (!item.wrap) return "This output was made without wrap, so its edges do not meet.";
  if (laid.includes(null)) return "No tile in the store fits the gaps. Seeds 0 to 15 make a complete set.";
  if (membersOf(item).length > 1) return `Seeds ${arrangement.map((row) => row.map((each) => each.seed).join(" ")).join(" / ")}`;
  return item.wrap === true ? "" : `This output tiles along ${item.wrap} only.`;
}
