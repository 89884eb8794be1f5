// Under each symptom: its likely causes, what to check first, and what it threatens.

import { html } from "../html.js";
import { below, get } from "../live/api.js";
import { useQuery } from "../live/query.js";
import { revisionOf, store } from "../live/store.js";
import { useState } from "../vendor/preact.js";
import { More, Note, Panel, Pending, Table, When } from "../widgets/parts.js";
import { useSteady } from "../widgets/steady.js";
import { probability, some } from "../words.js";
import { askToEndSymptom, askToReport } from "./reporting.js";

const PAGE = 5;

function Causes({ plant, model, symptom }) {
  const [most, setMost] = useState(PAGE);
  const causes = [...symptom.causes, ...symptom.unranked.map((mode) => ({ mode }))];
  const [shown, handlers] = useSteady(causes.slice(0, most), (cause) => cause.mode);
  const enter = (mode, state, text) =>
    html`<button onClick=${() => askToReport(plant.id, mode, state)}>${text}</button>`;
  const findings = (mode) =>
    store.mayOperate &&
    html`<div class="choice">${enter(mode, "found", "Found failed…")}${enter(mode, "absent", "Found healthy…")}</div>`;
  const row = ({ mode, before, after, gone }) => html`
    <tr key=${mode} class=${gone && "gone"}>
      <th scope="row">${model.label(mode)}</th>
      <td class="unbroken">${
        after === undefined ? "No figure" : html`<meter value=${after}></meter> ${probability(after)}`
      }</td>
      <td class="unbroken">${before !== undefined && probability(before)}</td>
      <td>${findings(mode)}</td>
    </tr>`;
  const first = symptom.checks[0]?.mode;
  const threat = ({ mode, before, after }) =>
    `${model.label(mode)} (${probability(before)} → ${probability(after)})`;
  return html`
    <div class="prose">
      ${symptom.is_explained && html`<p><b>The faults that are known explain it.</b></p>`}
      ${first && html`<p>Check first: <b>${model.label(first)}</b></p>`}
      ${symptom.threatens.length > 0 && html`<p>It threatens ${some(symptom.threatens.map(threat))}.</p>`}
    </div>
    ${
      shown.length > 0 &&
      html`
      <${Table} heads=${["Likely cause", "Probability", "Without the symptom", "Finding"]}
        handlers=${handlers}>
        ${shown.map(row)}
      <//>
      ${
        first &&
        !shown.some((cause) => cause.mode === first) &&
        html`<div class="prose">${model.label(first)} ${findings(first)}</div>`
      }`
    }
    <${More} shown=${most} total=${causes.length} show=${() => setMost(most + 5 * PAGE)} />`;
}

const modesIn = (part) =>
  typeof part === "string" ? [part] : typeof part === "object" ? Object.values(part).flatMap(modesIn) : [];

/** An assessment gives a formula in words, so that is known by its onset and its modes. */
function symptomOf({ observed, since }, symptoms, model) {
  if (typeof observed === "string") return symptoms.find((each) => each.observed === observed);
  const alike = symptoms.filter(
    (each) =>
      !model.modes.has(each.observed) &&
      Math.abs(each.since.age_s - since.age_s) < 1 &&
      modesIn(observed).every((mode) => each.observed.includes(mode)),
  );
  return alike.length === 1 ? alike[0] : undefined;
}

function Observed({ plant, model, observations }) {
  // Any assessment has every symptom, and that of one mode is the cheapest.
  const [mode] = plant.risks.keys();
  const query = useQuery(plant.id, revisionOf(plant), () => get(below(plant.id, "", mode && { mode })));
  return observations.map((observation) => {
    const symptom = query.data && symptomOf(observation, query.data.symptoms, model);
    const tools = html`
      <span class="quiet">since <${When} date=${observation.since} /></span>
      ${
        store.mayOperate &&
        html`<button onClick=${() => askToEndSymptom(plant.id, observation)}>No longer seen…</button>`
      }`;
    return html`
      <${Panel} key=${observation.seq} title="Symptom: ${observation.label}" name="symptom" tools=${tools}>
        ${
          symptom
            ? html`<${Causes} plant=${plant} model=${model} symptom=${symptom} />`
            : query.data
              ? html`<${Note}>No causes are ranked for it. ${query.data.warnings.join(". ")}<//>`
              : html`<${Pending} query=${query} />`
        }
      <//>`;
  });
}

export function Symptoms({ plant, model, evidence }) {
  const observations = evidence.data?.observations.filter((each) => each.state === "present") ?? [];
  return (
    observations.length > 0 &&
    html`<${Observed} plant=${plant} model=${model} observations=${observations} />`
  );
}
