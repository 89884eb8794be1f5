// A structure's graph, with the edges that are lost.

import { classes, html } from "../html.js";
import { below, get } from "../live/api.js";
import { useQuery } from "../live/query.js";
import { rankedModes } from "../live/ranking.js";
import { revisionOf } from "../live/store.js";
import { Countdowns } from "../overview/countdowns.js";
import { coneOf } from "../tree/causes.js";
import { Graph, layout } from "../vendor/dagre.js";
import { useMemo } from "../vendor/preact.js";
import { Note, Panel, Pending, Table, usePaging } from "../widgets/parts.js";
import { Viewport } from "../widgets/viewport.js";
import { count, probability } from "../words.js";

const LIKELY = 0.5;
/** Laying out more would hold up the page, and with it the alarms. */
const MOST_DRAWN = 200;
const PAGE = 50;

const stateOf = ({ probability: p }) => (p === 1 ? "lost" : p >= LIKELY ? "likely" : "kept");
const short = (name) => (name.length > 16 ? `${name.slice(0, 15)}…` : name);
const tagOf = (edge) => (edge.input ? `with ${short(edge.input)}` : "");

function arrange({ vertices, edges }) {
  const graph = new Graph({ multigraph: true }).setGraph({
    rankdir: "LR",
    nodesep: 30,
    ranksep: 44,
    marginx: 24,
    marginy: 24,
  });
  const ids = new Map(vertices.map(({ name }, place) => [name, `v${place}`]));
  for (const { name, kind } of vertices) {
    graph.setNode(ids.get(name), { kind, width: Math.max(44, 9 * short(name).length + 24), height: 44 });
  }
  const routes = edges.map((edge, place) => {
    const route = { width: Math.max(7 * tagOf(edge).length, 50), height: 30, labelpos: "c" };
    if (edge.from !== edge.to) graph.setEdge(ids.get(edge.from), ids.get(edge.to), route, `e${place}`);
    return route;
  });
  layout(graph);
  const boxes = vertices.map(({ name }) => graph.node(ids.get(name)));
  const paths = edges.map((edge, place) => {
    const [tail, head] = [edge.from, edge.to].map((name) => graph.node(ids.get(name)));
    if (tail === head) return loopOn(tail);
    const { points } = routes[place];
    return smooth({
      ...routes[place],
      points: [onRim(tail, points[0]), ...points.slice(1, -1), onRim(head, points.at(-1))],
    });
  });
  return { ...graph.graph(), boxes, paths };
}

/** dagre ends an edge on a vertex's box, which falls short of a circle. */
function onRim({ kind, x, y, width, height }, point) {
  const share = kind === "state" && width === height ? width / 2 / Math.hypot(point.x - x, point.y - y) : 1;
  return { x: x + (point.x - x) * share, y: y + (point.y - y) * share };
}

const loopOn = ({ x, y }) => ({ d: `M${x - 12} ${y - 19}c-14-30 38-30 24 0`, x, y: y - 41 });

/** Rounds the corners of a route, and passes through its label. */
function smooth({ points, x, y }) {
  const bends = points.slice(1, -1).map((point, place) => {
    const [before, after] = [points[place], points[place + 2]];
    const near = (other) => {
      const share = Math.min(0.5, 18 / (Math.hypot(other.x - point.x, other.y - point.y) || 1));
      return `${point.x + (other.x - point.x) * share} ${point.y + (other.y - point.y) * share}`;
    };
    return `L${near(before)}Q${point.x} ${point.y} ${near(after)}`;
  });
  return { d: `M${points[0].x} ${points[0].y}${bends.join("")}L${points.at(-1).x} ${points.at(-1).y}`, x, y };
}

const Vertex = ({ vertex: { name, kind }, box: { x, y, width, height } }) => html`
  <g class="vertex ${kind}" transform="translate(${x} ${y})">
    <title>${kind} ${name}</title>
    <rect x=${-width / 2} y=${-height / 2} width=${width} height=${height}
      rx=${kind === "state" ? height / 2 : 2} />
    ${
      kind === "output" &&
      html`
      <rect x=${4 - width / 2} y=${4 - height / 2} width=${width - 8} height=${height - 8} />`
    }
    <text y="5">${short(name)}</text>
  </g>`;

function Edge({ edge, path: { d, x, y } }) {
  const state = stateOf(edge);
  return html`
    <g class=${classes("arc", state)}>
      <title>${edge.from} → ${edge.to}: ${edge.lost_if ? `lost if ${edge.lost_if}` : "never lost"}</title>
      <path d=${d} marker-end="url(#head-${state})" />
      ${
        state === "lost"
          ? html`<path class="cross" d="M${x - 6} ${y - 6}l12 12m0-12l-12 12" />`
          : edge.probability > 0 && html`<text x=${x} y=${y + 4}>${probability(edge.probability, 2)}</text>`
      }
      <text x=${x} y=${y - 10}>${tagOf(edge)}</text>
    </g>`;
}

function Drawing({ name, structure, model }) {
  const { width, height, boxes, paths } = useMemo(
    () => arrange(structure),
    [model, structure.edges.length, structure.vertices.length],
  );
  const legend = html`
    <p class="quiet">
      Round: state. Square: input. Double: output. Dotted: disturbance. On an edge: the probability that it is lost.
    </p>`;
  return html`
    <${Viewport} width=${width} height=${height} role="img"
      label="The graph of ${name}; the table lists its edges" footer=${legend}>
      <defs>
        ${["kept", "likely", "lost"].map(
          (state) => html`
          <marker id="head-${state}" class="head ${state}" viewBox="0 0 10 10" refX="9" refY="5" markerUnits="userSpaceOnUse"
                  markerWidth="10" markerHeight="10" orient="auto"><path d="M0 0l10 5-10 5z" /></marker>`,
        )}
      </defs>
      ${structure.edges.map((edge, place) => html`<${Edge} edge=${edge} path=${paths[place]} />`)}
      ${structure.vertices.map((vertex, place) => html`<${Vertex} vertex=${vertex} box=${boxes[place]} />`)}
    <//>`;
}

function Structure({ name, structure, model }) {
  const { edges } = structure;
  const lost = edges.filter((edge) => stateOf(edge) === "lost").length;
  const ranked = edges.filter((edge) => edge.lost_if).sort((a, b) => b.probability - a.probability);
  const [shown, more] = usePaging(ranked, PAGE);
  return html`
    <div class="structure">
      <${Panel} title="Structure: ${name}" name="drawing"
        tools=${html`<b>${lost} of ${count(edges.length, "edge")} lost</b>`}>
        ${
          edges.length > MOST_DRAWN
            ? html`<${Note}>A graph of over ${MOST_DRAWN} edges is listed, not drawn.<//>`
            : html`<${Drawing} name=${name} structure=${structure} model=${model} />`
        }
      <//>
      <${Panel} title="Edges that can be lost">
        <${Table} heads=${["Edge", "Lost if", "Probability"]}>
          ${shown.map(
            (edge) => html`
            <tr>
              <td class="unbroken">${edge.from} → ${edge.to} <span class="quiet">${tagOf(edge)}</span></td>
              <td>${model.label(edge.lost_if)}</td>
              <td>
                ${stateOf(edge) === "lost" ? html`<b class="lost">✕ Lost</b>` : probability(edge.probability)}
              </td>
            </tr>`,
          )}
        <//>
        ${more}
      <//>
    </div>`;
}

const readsStructure = (model, mode) => [...coneOf(model, mode).keys()].some((cause) => cause.loses);

export function Structures({ plant, model }) {
  const query = useQuery(
    plant.summary.model_hash,
    revisionOf(plant),
    () => get(below(plant.id, "structures")),
    5,
  );
  const readers = useMemo(
    () => new Set([...plant.risks.keys()].filter((mode) => readsStructure(model, mode))),
    [model, plant.risks.size],
  );
  const rows = rankedModes().filter((row) => row.plant === plant && readers.has(row.mode));
  if (!query.data) return html`<${Pending} query=${query} />`;
  return html`
    <div class="stack">
      <${Countdowns} rows=${rows} />
      ${Object.entries(query.data).map(
        ([name, structure]) => html`
        <${Structure} key=${name} name=${name} structure=${structure} model=${model} />`,
      )}
    </div>`;
}
