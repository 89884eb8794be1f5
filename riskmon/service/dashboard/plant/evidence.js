// What is reported of a plant now: faults, outages, circumstances, proof tests and actions.

import { html } from "../html.js";
import { secondsTo } from "../live/clock.js";
import { store } from "../live/store.js";
import { Panel, Rows, Ticker, When } from "../widgets/parts.js";
import { probability } from "../words.js";
import { askToMark, askToPickAction, askToReport, askToSwitch } from "./reporting.js";

/** The rows that a panel shows before it must be scrolled. */
const IN_VIEW = 3;

const Standing = ({ title, tools, ...list }) => html`
  <${Panel} title=${title} name="standing"
    tools=${[list.items?.length > IN_VIEW && html`<b>${list.items.length} in all</b>`, tools]}>
    <${Rows} ...${list} keyOf=${(item) => item.name} />
  <//>`;

export function Diagnoses({ plant, model, evidence }) {
  const items = evidence.data?.diagnoses.map((diagnosis) => ({ ...diagnosis, name: diagnosis.mode }));
  const row = ({ mode, since, source, state, probability: p }) => html`
    <div>
      <b>${model.label(mode)}</b> ${p < 1 && `(${probability(p)} sure) `}
      <span class="quiet">${state === "found" ? "found at" : "since"} <${When}
        date=${since} />${source && `, from ${source}`}</span>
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
export function Outages({ plant, model, evidence }) {
  const items = evidence.data?.outages
    .map((outage) => ({ ...outage, name: outage.seq }))
    .sort((a, b) => a.since.age_s - b.since.age_s);
  const row = ({ mode, since, until, planned, overdue }) => html`
    <div>
      ${planned ? `Planned: ${model.equipment(mode)}` : html`<b>${model.equipment(mode)}</b>`}
      ${overdue ? " (overdue) " : " "}
      <span class="quiet">
        ${planned ? "from" : "since"} <${When} date=${since} />${
          until && html` until <${When} date=${until} />`
        }
      </span>
    </div>
    ${
      store.mayOperate &&
      !planned &&
      html`<button onClick=${() => askToReport(plant.id, mode, "in_service")}>Back in service…</button>`
    }`;
  return items?.length > 0 && html`<${Standing} title="Out of service" items=${items} row=${row} />`;
}

export function Circumstances({ plant, model, evidence }) {
  const items = evidence.data?.circumstances.map((each) => ({ ...each, name: each.circumstance }));
  const row = ({ name, on, default: usual, until }) => html`
    <div>
      ${on === usual ? model.label(name) : html`<b>${model.label(name)}</b> (not as usual)`}
      ${until && html` <span class="quiet">until <${When} date=${until} /></span>`}
    </div>
    ${
      store.mayOperate
        ? html`
          <button class="switch" role="switch" aria-checked=${on} aria-label=${model.label(name)}
            onClick=${() => askToSwitch(plant.id, name, on ? "off" : "on")}>${on ? "On" : "Off"}</button>`
        : html`<span>${on ? "On" : "Off"}</span>`
    }`;
  return items?.length > 0 && html`<${Standing} title="Circumstances" items=${items} row=${row} />`;
}

export function ProofTests({ plant, model, evidence }) {
  const items = evidence.data?.proof_tests.map((test) => ({ ...test, name: test.mode }));
  const row = ({ mode, due, overdue }) => html`
    <div>
      ${model.equipment(mode)} ${overdue ? html`<b>overdue since</b>` : html`<span class="quiet">due</span>`}
      ${" "}<${When} date=${due} />
    </div>
    ${
      store.mayOperate &&
      html`<button onClick=${() => askToReport(plant.id, mode, "tested")}>Tested…</button>`
    }`;
  return items?.length > 0 && html`<${Standing} title="Proof tests" items=${items} row=${row} />`;
}

export function Actions({ plant, model, evidence }) {
  const items = evidence.data && [
    ...evidence.data.under_way.map(({ action, ends }) => ({ name: action, ends })),
    ...Object.entries(evidence.data.applied).map(([name, since]) => ({ name, since })),
  ];
  const progress = ({ since, ends }) =>
    ends && secondsTo(ends) > 0
      ? html`under way, takes effect in <${Ticker} date=${ends} />`
      : html`<span class="quiet">since <${When} date=${since ?? ends} /></span>`;
  const row = ({ name, ...dates }) => html`
    <div><b>${model.actionLabel(name)}</b> ${progress(dates)}</div>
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
