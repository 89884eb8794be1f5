// What is reported of a plant now: the faults that are present, and the actions that are applied.

import { html } from "../html.js";
import { store } from "../live/store.js";
import { Note, Panel, Pending, When } from "../widgets/parts.js";
import { useSteady } from "../widgets/steady.js";
import { probability } from "../words.js";
import { askToMark, askToPickAction, askToReport } from "./reporting.js";

function Standing({ title, tools, query, items, none, row }) {
  const [shown, handlers] = useSteady(items ?? [], (item) => item.name);
  return html`
    <${Panel} title=${title} name="standing" tools=${tools}>
      <ul class="rows" ...${handlers}>
        ${shown.map((item) => html`<li key=${item.name} class=${item.gone && "gone"}>${row(item)}</li>`)}
      </ul>
      ${!items ? html`<${Pending} query=${query} />` : !shown.length && html`<${Note}>${none}<//>`}
    <//>`;
}

export function Diagnoses({ plant, model, evidence }) {
  const items = evidence.data?.diagnoses.map((diagnosis) => ({ ...diagnosis, name: diagnosis.mode }));
  const row = ({ mode, since, source, probability: p }) => html`
    <div>
      <b>${model.label(mode)}</b> ${p < 1 && `(${probability(p)} sure) `}
      <span class="quiet">since <${When} date=${since} />${source && `, from ${source}`}</span>
    </div>
    ${
      store.mayOperate &&
      html`
      <button onClick=${() => askToReport(plant.id, mode, "repaired")}>Repaired…</button>`
    }`;
  return html`
    <${Standing} title="Faults present" query=${evidence} items=${items} row=${row}
      none="No fault is reported." />`;
}

/** It is left out while there is none. */
export function Outages({ model, evidence }) {
  const items = evidence.data?.outages.map((outage) => ({ ...outage, name: outage.seq }));
  const row = ({ mode, since, until, planned, overdue }) => html`
    <div>
      <b>${model.label(mode)}</b> ${overdue && "(overdue) "}
      <span class="quiet">
        ${planned ? "from" : "since"} <${When} date=${since} />${until && html` until <${When} date=${until} />`}
      </span>
    </div>`;
  return items?.length > 0 && html`<${Standing} title="Out of service" items=${items} row=${row} />`;
}

export function Actions({ plant, model, evidence }) {
  const items =
    evidence.data && Object.entries(evidence.data.applied).map(([name, since]) => ({ name, since }));
  const row = ({ name, since }) => html`
    <div><b>${model.actionLabel(name)}</b> <span class="quiet">since <${When} date=${since} /></span></div>
    ${
      store.mayOperate &&
      html`
      <button onClick=${() => askToMark(plant.id, [name], "reverted")}>Reverted…</button>`
    }`;
  const tools =
    store.mayOperate &&
    model.actions.size > 0 &&
    html`<button onClick=${() => askToPickAction(plant.id)}>Mark an action…</button>`;
  return html`
    <${Standing} title="Actions applied" tools=${tools} query=${evidence} items=${items} row=${row}
      none="No action is applied." />`;
}
