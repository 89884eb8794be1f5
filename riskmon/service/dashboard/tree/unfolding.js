// The part of a mode's cone that is drawn. A mode that feeds several gates appears under each, so the drawing
// is a tree with no crossings, and its size is bounded whatever the model's.

import { gateOf, inputsOf, isMode } from "./causes.js";

const MOST_NODES = 400;
const [FIRST_INPUTS, FURTHER_INPUTS] = [6, 12];

/**
 * Returns nodes, parents first: {id, cause, parent, children, depth, isTouched, isFoldable, isOpen}, or with
 * `hidden` for the rest of a wide gate's inputs. `choices` holds, by id, whether a mode is open, and how
 * many times a gate has been asked for more. Only the top is open unasked.
 */
export function unfold(model, mode, { raised, lowered }, choices) {
  const touches = (cause, raises) => (raises ? raised : lowered).has(cause);
  const [nodes, foldable] = [[], []];
  let leansLeft = false;

  function add(cause, parent, place, raises) {
    const isTouched = (parent?.isTouched ?? true) && touches(cause, raises);
    const node = {
      id: parent ? `${parent.id}.${place}` : "0",
      cause,
      parent,
      children: [],
      depth: (parent?.depth ?? 0) + 1,
      raises,
      isTouched,
    };
    nodes.push(node);
    parent?.children.push(node);
    if (isMode(cause)) {
      node.isFoldable = inputsOf(model, cause).length > 0;
      if (node.isFoldable) foldable.push(node);
    } else {
      addInputs(node);
    }
  }

  function addInputs(node) {
    const gate = isMode(node.cause) ? null : gateOf(node.cause);
    const sense = (input) => (gate === "xor" ? raised.has(input) : node.raises !== (gate === "not"));
    const inputs = inputsOf(model, node.cause).map((input, place) => ({
      input,
      place,
      raises: sense(input),
    }));
    const diagnosed = inputs.filter(({ input }) => raised.has(input) || lowered.has(input));
    // The inputs beside a diagnosis in an `and` are the barriers that are left.
    const isNarrowed = diagnosed.length > 0 && gate !== "and";
    const first = isNarrowed ? Math.min(diagnosed.length + 1, FIRST_INPUTS) : FIRST_INPUTS;
    const room = first + (gate ? (choices.get(node.id) ?? 0) * FURTHER_INPUTS : 0);
    const most = nodes.length > MOST_NODES && gate ? 0 : inputs.length > room + 1 ? room : inputs.length;
    // Diagnosed inputs are the last to be left out. In the middle, their path runs straight down.
    const shown = inputs
      .filter((input) => !diagnosed.includes(input))
      .slice(0, Math.max(most - diagnosed.length, 0));
    const others = shown.length + (inputs.length > most);
    if (diagnosed.length && others % 2) leansLeft = !leansLeft;
    shown.splice(leansLeft ? Math.floor(others / 2) : Math.ceil(others / 2), 0, ...diagnosed.slice(0, most));
    for (const { input, place, raises } of shown) add(input, node, place, raises);
    if (inputs.length > most) {
      const rest = {
        id: `${node.id}.rest`,
        hidden: inputs.length - most,
        parent: node,
        isTouched: false,
        children: [],
        depth: node.depth + 1,
      };
      nodes.push(rest);
      node.children.push(rest);
    }
  }

  add(mode, null, 0, true);
  for (const node of foldable) {
    node.isOpen = (choices.get(node.id) ?? !node.parent) && nodes.length < MOST_NODES;
    if (node.isOpen) addInputs(node);
  }
  return inReadingOrder(nodes[0]);
}

/** The choices after a mode is folded or unfolded, or more of a gate's inputs are asked for. */
export const toggled = (choices, { id, hidden, parent, isOpen }) =>
  hidden
    ? new Map(choices).set(parent.id, (choices.get(parent.id) ?? 0) + 1)
    : new Map(choices).set(id, !isOpen);

const inReadingOrder = (node) => [node, ...node.children.flatMap(inReadingOrder)];
