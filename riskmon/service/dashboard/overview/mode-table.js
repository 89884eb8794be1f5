// Monitored modes, the most urgent first. Only a page of them is drawn, however many there are.

import { classes, html } from "../html.js";
import { isDoubted } from "../live/health.js";
import { modelOf } from "../live/models.js";
import { link } from "../route.js";
import { useState } from "../vendor/preact.js";
import { Increase, perYear } from "../widgets/against-normal.js";
import { BestPlan } from "../widgets/best-plan.js";
import {
  awaitsInitiator,
  Doubt,
  Level,
  Note,
  Panel,
  Table,
  TimeToDanger,
  usePaging,
} from "../widgets/parts.js";
import { useSteady } from "../widgets/steady.js";
import { bounded, figure, probability } from "../words.js";

const PAGE = 100;

export function matches(search, text) {
  const lower = text.toLowerCase();
  return search
    .toLowerCase()
    .split(/\s+/)
    .every((word) => lower.includes(word));
}

export const Search = ({ label, search }) =>
  html`
    <input type="search" aria-label=${label} placeholder=${label}
      onInput=${(event) => search(event.target.value)} />`;

/** Until an initiating event strikes, a probability of 0 says nothing of the risk. */
const likelihoodOf = ({ probability: p, frequency_per_year: frequency, struck }) =>
  p === 0 && frequency > 0 && !struck.length ? perYear(frequency) : probability(p);

function Row({ row: { plant, mode, risk, level, alarm, gone }, withPlants }) {
  const model = modelOf(plant.id);
  return html`
    <tr class=${classes(level, gone && "gone")}>
      <td><${Level} level=${level} blinks=${alarm?.state === "unacknowledged"} /></td>
      <th scope="row" title=${mode}>
        <a href=${link(plant.id, "mode", mode)}>${model.label(mode)}</a> ${
          isDoubted(plant) && html`<${Doubt} />`
        }
      </th>
      ${withPlants && html`<td><a href=${link(plant.id)} tabindex="-1">${plant.id}</a></td>`}
      <td>${risk && html`<${Increase} risk=${risk} />`}</td>
      <td><${TimeToDanger} risk=${risk} /></td>
      <td>${risk && bounded(risk, likelihoodOf(risk))}</td>
      <td>${risk && (awaitsInitiator(risk) ? "–" : bounded(risk, figure(risk.criticity)))}</td>
      <td><${BestPlan} risk=${risk} model=${model} /></td>
    </tr>`;
}

export function ModeTable({ rows, withPlants }) {
  const [search, setSearch] = useState("");
  const found = search
    ? rows.filter(({ plant, mode }) =>
        matches(search, `${withPlants ? plant.id : ""} ${mode} ${modelOf(plant.id).label(mode)}`),
      )
    : rows;
  const [first, more] = usePaging(found, PAGE);
  const [shown, handlers] = useSteady(first, (row) => row.key, search);
  const heads = [
    "Alarm",
    "Mode",
    withPlants && "Plant",
    "Against normal",
    "Danger in",
    "Likelihood",
    "Criticity",
    "Best plan",
  ];
  return html`
    <${Panel} title="Modes by urgency" name=${classes("modes", withPlants && "with-plants")}
              tools=${html`<${Search} label="Find a mode" search=${setSearch} />`}>
      <${Table} heads=${heads.filter(Boolean)} handlers=${handlers}>
        ${shown.map((row) => html`<${Row} key=${row.key} row=${row} withPlants=${withPlants} />`)}
      <//>
      ${!found.length && html`<${Note}>No mode is found.<//>`}
      ${more}
    <//>`;
}
