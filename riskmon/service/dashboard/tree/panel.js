// A mode's tree, with live probabilities and the path from the diagnoses lit.

import { classes, html } from "../html.js";
import { below, get } from "../live/api.js";
import { secondsTo } from "../live/clock.js";
import { useQuery } from "../live/query.js";
import { store } from "../live/store.js";
import { askToReport } from "../plant/reporting.js";
import { link } from "../route.js";
import { useMemo, useRef, useState } from "../vendor/preact.js";
import { Choice, Panel, Pending } from "../widgets/parts.js";
import { useAim } from "../widgets/steady.js";
import { Viewport } from "../widgets/viewport.js";
import { probability } from "../words.js";
import { coneOf, influenceOf, isMode } from "./causes.js";
import { fit } from "./fitting.js";
import { wireTo } from "./layout.js";
import { describeGate, NodeSymbol } from "./symbols.js";
import { toggled } from "./unfolding.js";

/** Keeps a request's line well within what proxies take. */
const BATCH = 25;
const MOMENTS = [
  ["now", "Now"],
  ["danger", "At the danger date"],
];
/** Until the panel has been measured. */
const USUAL_ROOM = { width: 600, height: 600 };

async function probabilitiesOf(plant, modes, date) {
  const found = new Map();
  for (let start = 0; start < modes.length; start += BATCH) {
    const query = modes.slice(start, start + BATCH).map((mode) => ["mode", mode]);
    if (date) query.push(["at", `${date.age_s.toFixed(6)}s`]);
    const answer = await get(below(plant.id, "probabilities", query));
    for (const [mode, p] of Object.entries(answer.modes)) found.set(mode, p);
  }
  return found;
}

/** A new diagnosis unfolds its own path, but not while the pointer is at work on the tree. */
function useTree(model, mode, cone, faults, room, kept, isHeld) {
  const settled = useRef(faults);
  if (!isHeld) settled.current = faults;
  return useMemo(() => {
    const drawing = fit(model, mode, influenceOf(cone, settled.current), room, kept);
    return { ...drawing, modes: [...new Set(drawing.nodes.map((node) => node.cause).filter(isMode))] };
  }, [cone, settled.current.join("/"), kept, room.width, room.height]);
}

/**
 * A path is lit from a diagnosis up, unless a mode on the way stops it now and at the danger date. Those that
 * are `awaiting` an initiating event stop nothing, though their probability is 0.
 */
function litNodes(nodes, faults, chances, awaiting) {
  const stops = ({ cause, raises }) =>
    isMode(cause) &&
    !awaiting.has(cause) &&
    chances.length > 0 &&
    chances.every((p) => p.get(cause) === (raises ? 0 : 1));
  const lit = new Set();
  for (const node of nodes.filter((each) => each.isTouched)) {
    const isFolded =
      (node.isFoldable && !node.isOpen) ||
      node.children.some((child) => child.hidden && !node.children.some((each) => each.isTouched));
    if (!isFolded && !(node.raises && faults.includes(node.cause))) continue;
    const path = [];
    for (let step = node; step; step = step.parent) path.push(step);
    if (!path.some(stops)) path.forEach((step) => lit.add(step));
  }
  return lit;
}

function Inspector({ plant, model, node, text }) {
  const mode = node && isMode(node.cause) && node.cause;
  return html`
    <p class=${!node && "quiet"} title=${text}>
      ${node ? text : "Circle: fault. Rectangle: failure. Choose one to report on it."}
    </p>
    ${mode && store.mayOperate && html`<button onClick=${() => askToReport(plant.id, mode)}>Report…</button>`}
    ${mode && html`<a class="button" href=${link(plant.id, "what-if", mode)}>What if…</a>`}`;
}

function Tree({ plant, model, mode, risk, level, evidence, version }) {
  const [kept, keep] = useState(null);
  const [selected, select] = useState(null);
  const [moment, setMoment] = useState("now");
  const [room, setRoom] = useState(USUAL_ROOM);
  const [aim, isHeld] = useAim();
  const pinned = useRef(null);
  const outages = evidence.outages.filter((outage) => !outage.planned).map((outage) => outage.mode);
  const diagnosed = evidence.diagnoses.map((diagnosis) => diagnosis.mode);
  const symptoms = evidence.observations
    .filter(({ observed, state }) => state === "present" && isMode(observed))
    .map(({ observed }) => observed);
  const faults = [...diagnosed, ...outages, ...symptoms];
  const forced = Object.keys(evidence.applied).flatMap(model.forcedBy);
  const cone = useMemo(() => coneOf(model, mode), [model, mode]);
  const drawing = useTree(model, mode, cone, faults, room, kept, isHeld);
  const { nodes, width, height, modes, tallest, choices } = drawing;

  const danger = risk.danger_date && secondsTo(risk.danger_date) > 0 ? risk.danger_date : null;
  const load = async () => ({
    now: await probabilitiesOf(plant, modes),
    danger: danger && (await probabilitiesOf(plant, modes, danger)),
  });
  const query = useQuery(mode, `${version}/${Boolean(danger)}/${modes.join("/")}`, load, 5);
  const chances = { now: query.data?.now, danger: danger && query.data?.danger };
  const shown = danger ? moment : "now";
  const awaiting = influenceOf(cone, risk.frequency_per_year > 0 ? model.initiators : []).raised;
  const lit = litNodes(nodes, faults, Object.values(chances).filter(Boolean), awaiting);

  const tags = [
    ["forced", forced],
    ["out of service", outages],
    ["diagnosed", diagnosed],
    ["symptom", symptoms],
    ["initiator", model.initiators],
  ];
  const tagOf = ({ cause }) => tags.find(([, tagged]) => tagged.includes(cause))?.[0];
  function describe(node) {
    if (node.hidden) return `${node.hidden} more inputs`;
    if (!isMode(node.cause)) return describeGate(model, node.cause);
    const at = (name, text) =>
      chances[name]?.get(node.cause) != null && `${probability(chances[name].get(node.cause))} ${text}`;
    const facts = [
      tagOf(node),
      at("now", "now"),
      chances.now?.get(node.cause) === null && "no exact probability",
      at("danger", "at the danger date"),
    ];
    return `${model.label(node.cause)}: ${facts.filter(Boolean).join(", ")}`;
  }

  function toggle(node, element) {
    if (!node.hidden && !node.isFoldable) return;
    const target = node.hidden ? node.parent : node;
    const { e, f } = element.parentNode.querySelector(`[data-id="${target.id}"]`).getScreenCTM();
    pinned.current = { id: target.id, place: { x: e, y: f } };
    keep({ tallest, choices: toggled(choices, node) });
    if (node.hidden) element.parentNode.querySelector(`[data-id="${target.id}"]`).focus();
  }

  function onClick(event, node) {
    if (node.hidden || event.target.closest(".fold")) toggle(node, event.currentTarget);
  }

  function onKeyDown(event, node) {
    const row = nodes.filter((each) => each.depth === node.depth);
    const moves = {
      ArrowUp: node.parent,
      ArrowDown: node.children[0],
      ArrowLeft: row[row.indexOf(node) - 1],
      ArrowRight: row[row.indexOf(node) + 1],
      Home: nodes[0],
    };
    if (event.key === "Enter" || event.key === " ") toggle(node, event.currentTarget);
    else if (event.key in moves)
      event.currentTarget.parentNode.querySelector(`[data-id="${(moves[event.key] ?? node).id}"]`).focus();
    else return;
    event.preventDefault();
  }

  const current = nodes.find((node) => node.id === selected);
  const moved = nodes.find((node) => node.id === pinned.current?.id);
  const anchor = moved && Object.assign(pinned.current, { x: moved.x, y: moved.y });
  const wires = (isLit) =>
    nodes
      .filter((node) => node.parent && lit.has(node) === isLit)
      .map(wireTo)
      .join("");
  const inspector = html`
    <${Inspector} plant=${plant} model=${model} node=${current} text=${current && describe(current)} />`;
  const tools = query.error
    ? html`<span class="failure">No probabilities: ${query.error.message}.</span>`
    : danger
      ? html`<${Choice} label="Probabilities" options=${MOMENTS} value=${shown} choose=${setMoment} />`
      : awaiting.size > 0 && html`<span class="quiet">Above an initiator, 0 until it strikes</span>`;
  return html`
    <${Panel} title="Causes" name="drawing tree ${level}" tools=${tools}>
      <${Viewport} width=${width} height=${height} anchor=${anchor} role="tree" onRoom=${setRoom}
                   label="Causes of ${model.label(mode)}" handlers=${aim} footer=${inspector}>
        <path class="wire" d=${wires(false)} /><path class="wire lit" d=${wires(true)} />
        ${nodes.map(
          (node) => html`
          <g key=${node.id} data-id=${node.id} role="treeitem" aria-level=${node.depth}
             aria-label=${describe(node)}
             aria-expanded=${node.isFoldable ? node.isOpen : undefined} aria-selected=${node === current}
             tabindex=${node === (current ?? nodes[0]) ? 0 : -1} transform="translate(${node.x} ${node.y})"
             class=${classes("node", lit.has(node) && "lit", tagOf(node)?.replaceAll(" ", "-"), node.hidden && "rest")}
             onfocusin=${() => select(node.id)} onKeyDown=${(event) => onKeyDown(event, node)}
             onClick=${(event) => onClick(event, node)}>
            <title>${describe(node)}</title>
            <${NodeSymbol} model=${model} node=${node} p=${chances[shown]?.get(node.cause)}
              tag=${tagOf(node)} />
          </g>`,
        )}
      <//>
    <//>`;
}

export function TreePanel({ evidence, ...props }) {
  if (props.model.isLoaded && evidence.data) return html`<${Tree} ...${props} evidence=${evidence.data} />`;
  return html`<${Panel} title="Causes" name="drawing tree"><${Pending} query=${evidence} /><//>`;
}
