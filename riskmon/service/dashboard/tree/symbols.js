// The symbols of a fault tree: circles for faults, rectangles for failures, and the usual gates.

import { html } from "../html.js";
import { capital, probability } from "../words.js";
import { gateOf, inputsOf, isMode } from "./causes.js";

const RADIUS = 21;
const LINE = 18;
const CHARACTER_PX = 7;
const TAG_PX = 96;

const OR = "M-15 15Q-15-6 0-15Q15-6 15 15Q0 5-15 15z";
const OUTLINES = {
  and: "M-15 14V0a15 15 0 0 1 30 0v14z",
  or: OR,
  vote: OR,
  xor: `${OR}M-15 20Q0 10 15 20`,
  not: "M-12 13L0-7L12 13zM0-7a4 4 0 1 1 .01 0z",
};

/** On two lines at most, broken after a space or a mark that parts a name. */
function wrap(text) {
  if (text.length <= LINE) return [text];
  const gap = Math.max(
    text.lastIndexOf(" ", LINE),
    ...[..."_.-"].map((mark) => text.lastIndexOf(mark, LINE - 1)),
  );
  const cut = gap > 3 ? gap + 1 : LINE;
  const rest = text.slice(cut);
  return [text.slice(0, cut).trim(), rest.length > LINE ? `${rest.slice(0, LINE - 1)}…` : rest];
}

const widthOf = (lines) => Math.max(...lines.map((line) => line.length)) * CHARACTER_PX;

/** A mode that is declared as neither is drawn as a fault unless it has a cause. */
function isFault(model, name) {
  if (model.circumstances.has(name)) return false;
  const mode = model.modes.get(name) ?? {};
  return Boolean(mode.resource) || !(mode.function || mode.cause);
}

function captionOf(cause) {
  const [gate, body] = Object.entries(cause)[0];
  if (gate === "delay") return `delay ${body.by}`;
  if (gate === "sustained") return `sustained ${body.for}`;
  if (gate === "loses") return `loses ${body.property.replace("_", " ")}`;
  if (gate === "memory") return `memory ${body.during ? body.during.join("–") : body.for}`;
  return null;
}

export function describeGate(model, cause) {
  const [gate, body] = Object.entries(cause)[0];
  if (gate === "vote") return `Vote: at least ${body.at_least} of ${body.of.length}`;
  if (gate === "loses") return `Structure ${body.structure} ${captionOf(cause)}`;
  if (gate !== "memory") return capital(captionOf(cause) ?? `${gate.toUpperCase()} gate`);
  const terms = Object.entries(body).filter(([key]) => key !== "of");
  const phrases = terms.map(([key, value]) => `${key.replace("_", " ")} ${[value].flat().join(" to ")}`);
  return `Memory: ${phrases.join(", ")}`;
}

/** The room that a node needs. `shift` is how far its symbol is from the middle of that room. */
export function boxOf(model, { cause, hidden }) {
  if (hidden) return { width: 76, height: 28 };
  if (!isMode(cause)) {
    const caption = captionOf(cause);
    return caption ? { width: widthOf([caption]) + 24, height: 24 } : { width: 32, height: 30 };
  }
  const lines = wrap(model.label(cause));
  if (!isFault(model, cause))
    return { lines, width: Math.max(widthOf(lines) + 20, 92), height: 24 + 14 * lines.length };
  const beside = Math.max(widthOf(lines), TAG_PX) + 6;
  return { lines, isFault: true, width: 2 * RADIUS + beside, height: 2 * RADIUS, shift: -beside / 2 };
}

const Lines = ({ lines, x, y, name }) =>
  lines.map((line, place) => html`<text class=${name} x=${x} y=${y + 14 * place}>${line}</text>`);

/** A circle has room for few digits. `p` is undefined until it has come, and null if it is not exact. */
function figureOf(p, isBrief) {
  if (p == null) return p === null ? "?" : "…";
  if (!isBrief) return probability(p);
  return p > 0.99 && p < 1 ? ">.99" : probability(p, p < 0.01 ? 1 : 2);
}

function ModeSymbol({ node: { box, isFoldable, isOpen }, p, tag }) {
  const { lines, width, height } = box;
  return html`
    ${
      box.isFault
        ? html`
        <circle class="shape" r=${RADIUS} />
        <text class="figure" y="4">${figureOf(p, true)}</text>
        <${Lines} name="beside" lines=${lines} x=${RADIUS + 5} y=${11 - 7 * lines.length} />`
        : html`
        <rect class="shape" x=${-width / 2} y=${-height / 2} width=${width} height=${height} />
        <${Lines} lines=${lines} x="0" y=${15 - height / 2} />
        <text class="figure" y=${height / 2 - 7}>${figureOf(p)}</text>`
    }
    ${
      tag &&
      html`
      <text class="tag" x=${box.isFault ? RADIUS + 5 : 6}
        y=${box.isFault ? 11 + 7 * lines.length : height / 2 + 11}>
        ${tag}
      </text>`
    }
    ${
      isFoldable &&
      html`
      <g class="fold" transform="translate(${box.isFault ? -RADIUS : -width / 2} ${height / 2 - 4})">
        <circle class="reach" r="16" /><circle r="7" /><path d=${isOpen ? "M-4 0h8" : "M-4 0h8M0-4v8"} />
      </g>`
    }`;
}

export function NodeSymbol({ model, node, p, tag }) {
  const {
    cause,
    hidden,
    box: { width, height },
  } = node;
  if (!hidden && isMode(cause)) return html`<${ModeSymbol} node=${node} p=${p} tag=${tag} />`;
  const caption = hidden ? `${hidden} more…` : captionOf(cause);
  if (caption) {
    return html`
      <rect class="shape" x=${-width / 2} y=${-height / 2} width=${width} height=${height} rx=${height / 2} />
      <text y="4">${caption}</text>`;
  }
  const gate = gateOf(cause);
  const inside = gate === "vote" && `${cause.vote.at_least}/${inputsOf(model, cause).length}`;
  return html`<path class="shape" d=${OUTLINES[gate]} />${inside && html`<text class="figure" y="6">${inside}</text>`}`;
}
