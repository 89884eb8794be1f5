// Where each node of an unfolded tree goes.
//
// A branch is laid out as a block of rectangles, with its top at the origin. The blocks of a gate's inputs
// are pushed together from the left until they touch, and the gate is centred over them. Neighbouring blocks
// may share a column, hung from a trunk, which trades width for height.

import { boxOf } from "./symbols.js";

const [GAP, DROP, STUB, MARGIN] = [14, 18, 16, 16];

const highest = (items, valueOf) => items.reduce((most, item) => Math.max(most, valueOf(item)), -Infinity);

/** The room that a node takes, with the wire above it. `x` is that of its symbol's centre. */
function spotOf(node, x, top) {
  const { width, height, shift = 0 } = node.box;
  const left = x - shift - width / 2;
  return { node, x, y: top + height / 2, left, right: left + width, top: top - DROP, bottom: top + height };
}

const moved = (spots, dx, dy) =>
  spots.map((spot) => ({
    ...spot,
    x: spot.x + dx,
    left: spot.left + dx,
    right: spot.right + dx,
    y: spot.y + dy,
    top: spot.top + dy,
    bottom: spot.bottom + dy,
  }));

const heightOf = (block) => highest(block, (spot) => spot.bottom);

/** The origin of a column is the top of its trunk. */
function columnOf(blocks) {
  if (blocks.length === 1) return blocks[0];
  const spots = [];
  let top = 0;
  for (const block of blocks) {
    const [head, ...rest] = moved(block, STUB + highest(block, (spot) => -spot.left), top);
    spots.push({ ...head, left: 0, stub: head.x }, ...rest);
    top += heightOf(block) + DROP;
  }
  return [...spots, { x: 0, y: 0, left: 0, right: 0, top: 0, bottom: top - DROP }];
}

function columnsBelow({ children }, tallest) {
  const columns = [];
  let height = Infinity;
  for (const block of children.map((child) => blockOf(child, tallest))) {
    height += DROP + heightOf(block);
    if (height > tallest) {
      columns.push([]);
      height = heightOf(block);
    }
    columns.at(-1).push(block);
  }
  return columns.map(columnOf);
}

function blockOf(node, tallest) {
  const below = [];
  let x = 0;
  for (const block of columnsBelow(node, tallest)) {
    const clearance = (spot) =>
      highest(below, (other) =>
        other.top < spot.bottom && spot.top < other.bottom ? other.right + GAP - spot.left : 0,
      );
    x = Math.max(x, highest(block, clearance));
    below.push(...moved(block, x, 0));
  }
  return [spotOf(node, 0, 0), ...moved(below, -x / 2, node.box.height + DROP)];
}

/**
 * Gives each node its `box`, the `x` and `y` of its symbol's centre, and in a column the `stub` from its
 * trunk to that centre. `tallest` limits the columns. Returns the drawing's size.
 */
export function arrange(model, nodes, tallest) {
  for (const node of nodes) node.box = boxOf(model, node);
  const block = blockOf(nodes[0], tallest);
  const spots = moved(block, MARGIN + highest(block, (spot) => -spot.left), MARGIN);
  for (const { node, x, y, stub = 0 } of spots) if (node) Object.assign(node, { x, y, stub });
  return {
    width: highest(spots, (spot) => spot.right) + MARGIN,
    height: heightOf(spots) + MARGIN,
  };
}

export const wireTo = ({ x, y, stub, parent }) =>
  `M${parent.x} ${parent.y}v${(parent.box.height + DROP) / 2}H${x - stub}V${y}H${x}`;
