// A model's causes as a graph. A cause is a mode's name, or an object whose one key names a gate.

export const isMode = (cause) => typeof cause === "string";

export const gateOf = (cause) => Object.keys(cause)[0];

/** The causes that can break a structure's edges, each once. */
function breakers({ edges = [], A, B, C, D, E, Ai = {}, Ci = {} }) {
  const entries = [A, B, C, D, E, ...Object.values(Ai), ...Object.values(Ci)].flat(2);
  const causes = [...edges.map((edge) => edge.lost_if), ...entries].filter(
    (cause) => cause && typeof cause !== "number",
  );
  return [...new Map(causes.map((cause) => [JSON.stringify(cause), cause])).values()];
}

export function inputsOf(model, cause) {
  if (isMode(cause)) return [model.modes.get(cause)?.cause].filter(Boolean);
  const [gate, body] = Object.entries(cause)[0];
  if (gate === "loses") return breakers(model.structures.get(body.structure));
  return [["vote", "delay", "sustained", "memory"].includes(gate) ? body.of : body].flat();
}

/**
 * For each mode and gate from `mode` down, those that read it. A loop, since a tree may be thousands deep.
 */
export function coneOf(model, mode) {
  const readers = new Map([[mode, []]]);
  for (const cause of readers.keys()) {
    for (const input of inputsOf(model, cause)) {
      if (!readers.has(input)) readers.set(input, []);
      readers.get(input).push(cause);
    }
  }
  return readers;
}

/**
 * The causes that diagnosed faults push towards being present (`raised`) and towards being absent
 * (`lowered`). A `not` turns one into the other, and a `xor` may do either.
 */
export function influenceOf(cone, faults) {
  const [raised, lowered] = [new Set(), new Set()];
  const pending = faults.filter((fault) => cone.has(fault)).map((fault) => [fault, true]);
  for (const [cause, raises] of pending) {
    const reached = raises ? raised : lowered;
    if (reached.has(cause)) continue;
    reached.add(cause);
    for (const reader of cone.get(cause)) {
      const gate = isMode(reader) ? null : gateOf(reader);
      if (gate !== "not") pending.push([reader, raises]);
      if (gate === "not" || gate === "xor") pending.push([reader, !raises]);
    }
  }
  return { raised, lowered };
}
