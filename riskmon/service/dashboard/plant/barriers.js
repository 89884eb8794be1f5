// The barriers that need attention, and each hazard's bow-tie.

import { html } from "../html.js";
import { below, get } from "../live/api.js";
import { useQuery } from "../live/query.js";
import { revisionOf } from "../live/store.js";
import { link } from "../route.js";
import { Increase, perYear } from "../widgets/against-normal.js";
import { Caveats, Note, Panel, Pending, Table, usePaging } from "../widgets/parts.js";
import { inWords, probability, some } from "../words.js";

const PAGE = 6;

/** The states that need attention, the gravest first, each with the level whose colour it takes. */
const IMPAIRED = new Map([
  ["failed", "danger"],
  ["out_of_service", "danger"],
  ["degraded", "critical"],
  ["test_overdue", "warning"],
]);

const State = ({ state }) =>
  IMPAIRED.has(state)
    ? html`<span class="band ${IMPAIRED.get(state)}">${inWords(state)}</span>`
    : html`<span class="quiet">${inWords(state)}</span>`;

function Board({ model, ties, uncredited, nameOf }) {
  const impaired = new Map();
  for (const [hazard, tie] of ties) {
    for (const [name, barrier] of Object.entries(tie.barriers)) {
      if (!IMPAIRED.has(barrier.state)) continue;
      if (!impaired.has(name)) impaired.set(name, { ...barrier, name, hazards: [] });
      impaired.get(name).hazards.push(tie.label || hazard);
    }
  }
  for (const [name, { state, guards }] of Object.entries(uncredited)) {
    if (IMPAIRED.has(state) && !impaired.has(name)) {
      impaired.set(name, { name, state, elements: [], hazards: guards.map(model.label) });
    }
  }
  const chance = (pfd) => (pfd === undefined ? "No credit" : probability(pfd));
  const gravity = ({ state }) => [...IMPAIRED.keys()].indexOf(state);
  const part = ({ mode, state }) => `${model.equipment(mode)} (${inWords(state).toLowerCase()})`;
  const row = ({ name, state, pfd, pfd_baseline: normal, elements, hazards }) => html`
    <tr key=${name}>
      <td><${State} state=${state} /></td>
      <th scope="row">${nameOf(name)}</th>
      <td>${some(elements.filter((element) => IMPAIRED.has(element.state)).map(part))}</td>
      <td class="unbroken">${chance(pfd)}</td><td class="unbroken">${chance(normal)}</td>
      <td>${some(hazards)}</td>
    </tr>`;
  return html`
    <${Panel} title="Barriers that need attention">
      ${
        impaired.size
          ? html`
            <${Table} heads=${["State", "Barrier", "Parts", "PFD now", "Normally", "Guards against"]}>
              ${[...impaired.values()].sort((a, b) => gravity(a) - gravity(b)).map(row)}
            <//>`
          : html`<${Note}>None is failed, out of service, degraded or overdue.<//>`
      }
    <//>`;
}

/** The conditions and barriers on one way into a hazard or out of it. */
function Way({ way, barriers, nameOf }) {
  const condition = ({ name, label, holds }) => html`
    <div class="condition">${label || name}<span class="quiet">${holds ? "Holds" : "Does not hold"}</span>
      </div>`;
  const barrier = (name) => {
    const { label, state, pfd } = barriers[name];
    return html`
      <div class="barrier ${IMPAIRED.get(state) ?? "none"}" title="Its failure: ${label || name}">
        ${nameOf(name)}<${State} state=${state} /><span class="unbroken">PFD ${probability(pfd, 2)}</span>
      </div>`;
  };
  return [...way.conditions.map(condition), ...way.barriers.map(barrier)];
}

function BowTie({ plant, model, hazard, tie, nameOf }) {
  const [scenarios, more] = usePaging(tie.scenarios, PAGE);
  const scenario = (way) => html`
    <li key=${way.initiator}>
      <div class="end">
        <b>${way.label || way.initiator}</b>
        ${
          way.struck
            ? html`<span class="band danger">Has struck</span>`
            : html`<span class="quiet">${perYear(way.demands_per_year)}</span>`
        }
      </div>
      <${Way} way=${way} barriers=${tie.barriers} nameOf=${nameOf} />
    </li>`;
  const consequence = (way) => html`
    <li key=${way.mode}>
      <${Way} way=${way} barriers=${tie.barriers} nameOf=${nameOf} />
      <div class="end">
        <b>${way.label || way.mode}</b><span class="quiet">${perYear(way.frequency_per_year)}</span>
      </div>
    </li>`;
  const shared = [...new Set(tie.scenarios.flatMap((way) => way.shared))].map(model.label);
  const struck = tie.scenarios.filter((way) => way.struck);
  return html`
    <${Panel} title="Bow-tie: ${tie.label || hazard}">
      <div class="bow-tie">
        <ul aria-label="Initiating events and their barriers">${scenarios.map(scenario)}</ul>
        <a class="knot" href=${link(plant.id, "mode", hazard)}>
          <b>${tie.label || hazard}</b><span>${perYear(tie.frequency_per_year)}</span>
            <${Increase} risk=${{ ...tie, struck }} />
        </a>
        ${
          tie.consequences.length > 0 &&
          html`<ul aria-label="Consequences">${tie.consequences.map(consequence)}</ul>`
        }
      </div>
      ${
        struck.length > 0 &&
        html`
        <p class="caveat">
          The frequency leaves out what has already struck. Open the hazard for its probability and danger date.
        </p>`
      }
      ${
        shared.length > 0 &&
        html`<${Note}>Several barriers share ${some(shared)}, so their PFDs do not simply multiply.<//>`
      }
      ${more}
    <//>`;
}

export function Barriers({ plant, model }) {
  const query = useQuery(plant.id, revisionOf(plant), () => get(below(plant.id, "barriers")), 10);
  const ties = Object.entries(query.data?.modes ?? {});
  const [shown, more] = usePaging(ties, PAGE);
  if (!query.data) return html`<${Pending} query=${query} />`;
  const barriers = new Set(ties.flatMap(([, tie]) => Object.keys(tie.barriers)));
  const nameOf = model.namer([...barriers], (mode) => mode.function ?? mode.resource);
  const bowTie = ([hazard, tie]) => html`
    <${BowTie} key=${hazard} plant=${plant} model=${model} hazard=${hazard} tie=${tie} nameOf=${nameOf} />`;
  return html`
    <div class="stack">
      <${Caveats} texts=${query.data.warnings} />
      <${Board} model=${model} ties=${ties} uncredited=${query.data.uncredited} nameOf=${nameOf} />
      ${shown.map(bowTie)}
      ${more}
    </div>`;
}
