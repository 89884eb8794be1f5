// Opens as much of a tree as its panel can show whole and legibly: first the paths of the diagnoses, and then
// the other branches from the top down.

import { LEGIBLE, scaleToFit } from "../widgets/viewport.js";
import { arrange } from "./layout.js";
import { toggled, unfold } from "./unfolding.js";

/** A diagnosis is worth smaller print than a calm branch is. */
const LEGIBLE_WHEN_LIT = 0.6;
const MOST_TRIALS = 60;
/**
 * The heights of column that are tried. The first gives the usual drawing, with a gate's inputs side by side.
 */
const COLUMNS = [0, 180, 300, 420, 560, 760];

/** What could be opened next, the most telling first. A shared mode opens in one place only. */
function closedIn(nodes) {
  const open = new Set(nodes.filter((node) => node.isOpen).map((node) => node.cause));
  return nodes
    .filter((node) => node.hidden || (node.isFoldable && !open.has(node.cause)))
    .sort((a, b) => b.isTouched - a.isTouched || a.depth - b.depth);
}

/**
 * Returns {nodes, width, height, tallest, choices}, with the `choices` as `unfold` takes them. Once the user
 * has folded or unfolded something, `kept` holds the last two: then only a diagnosis opens anything, and the
 * columns keep their height, so that as little as possible moves.
 */
export function fit(model, mode, influence, room, kept) {
  function draw(choices) {
    const drawings = (kept ? [kept.tallest] : COLUMNS).map((tallest) => {
      const nodes = unfold(model, mode, influence, choices);
      const size = arrange(model, nodes, tallest);
      return { nodes, ...size, tallest, choices, scale: Math.min(scaleToFit(size, room), 1) };
    });
    return drawings.reduce((a, b) => (b.scale > a.scale ? b : a));
  }

  let best = draw(kept?.choices ?? new Map());
  const tried = new Set(best.choices.keys());
  for (let trials = 0; trials < MOST_TRIALS; trials += 1) {
    const next = closedIn(best.nodes).find((node) => !tried.has(node.id) && (node.isTouched || !kept));
    if (!next) break;
    tried.add(next.id);
    const trial = draw(toggled(best.choices, next));
    if (trial.scale >= Math.min(next.isTouched ? LEGIBLE_WHEN_LIT : LEGIBLE, best.scale)) best = trial;
  }
  return best;
}
