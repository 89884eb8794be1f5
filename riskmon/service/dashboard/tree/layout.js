// Where each node of an unfolded tree goes, with dagre.

import { Graph, layout } from "../vendor/dagre.js";
import { boxOf } from "./symbols.js";

/** Gives each node its `box`, and the `x` and `y` of its symbol's centre. Returns the drawing's size. */
export function arrange(model, nodes) {
  const graph = new Graph().setGraph({
    nodesep: 14,
    ranksep: 17,
    marginx: 14,
    marginy: 14,
    ranker: "tight-tree",
  });
  for (const node of nodes) {
    node.box = boxOf(model, node);
    graph.setNode(node.id, { width: node.box.width, height: node.box.height });
    if (node.parent) graph.setEdge(node.parent.id, node.id, {});
  }
  // A tree has no crossings to reduce, and its inputs should stay in the order given.
  layout(graph, { disableOptimalOrderHeuristic: true });
  for (const node of nodes) {
    const { x, y } = graph.node(node.id);
    Object.assign(node, { x: x + (node.box.shift ?? 0), y });
  }
  return graph.graph();
}

export function wireTo({ x, y, parent }, rowHeights) {
  const bend = (parent.y + rowHeights.get(parent.depth) / 2 + (y - rowHeights.get(parent.depth + 1) / 2)) / 2;
  return `M${parent.x} ${parent.y}V${bend}H${x}V${y}`;
}

/** Between the top and the diagnoses below it. */
export function middleOf(nodes) {
  const xs = nodes.filter((node) => node.isTouched || !node.parent).map((node) => node.x);
  return (Math.min(...xs) + Math.max(...xs)) / 2;
}

export function heightsOfRows(nodes) {
  const heights = new Map();
  for (const { depth, box } of nodes) heights.set(depth, Math.max(heights.get(depth) ?? 0, box.height));
  return heights;
}
