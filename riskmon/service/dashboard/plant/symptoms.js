// Under each symptom: its likely causes, what to check, whole explanations, and what it threatens.

import { html } from "../html.js";
import { below, get } from "../live/api.js";
import { useQuery } from "../live/query.js";
import { revisionOf, store } from "../live/store.js";
import { Note, Panel, Pending, Table, usePaging, When } from "../widgets/parts.js";
import { useSteady } from "../widgets/steady.js";
import { capital, count, figure, probability, some } from "../words.js";
import { askToEndSymptom, askToReport } from "./reporting.js";

const [PAGE, FIRST_CHECKS] = [5, 3];

function Findings({ plant, mode }) {
  const enter = (state, word) => html`
    <button aria-label="Found ${word}…" onClick=${() => askToReport(plant.id, mode, state)}>
      ${capital(word)}…
    </button>`;
  return (
    store.mayOperate &&
    html`<div class="choice">${enter("found", "failed")}${enter("absent", "healthy")}</div>`
  );
}

/** Modes in order, each with its `cells` and the buttons that enter what a look at it has shown. */
function Candidates({ plant, model, heads, items, page, cells }) {
  const [first, more] = usePaging(items, page);
  const [shown, handlers] = useSteady(first, (item) => item.mode);
  const row = (item) => html`
    <tr key=${item.mode} class=${item.gone && "gone"}>
      <th scope="row">${model.label(item.mode)}</th>
      ${cells(item).map((cell) => html`<td class="unbroken">${cell}</td>`)}
      <td><${Findings} plant=${plant} mode=${item.mode} /></td>
    </tr>`;
  return (
    shown.length > 0 &&
    html`
    <${Table} heads=${[...heads, store.mayOperate ? "Found" : ""]} handlers=${handlers}>${shown.map(row)}<//>
    ${more}`
  );
}

function Explanations({ model, symptom: { explanations, explanations_proved: isProved } }) {
  const row = ({ failed, probability: p }) => html`
    <tr>
      <td>${failed.map(model.label).join(" + ") || "Nothing has failed"}</td>
      <td class="unbroken">${probability(p)}</td>
    </tr>`;
  return (
    explanations.length > 0 &&
    html`
    <${Table} heads=${["Explanation: this and nothing else", "Probability"]}>${explanations.map(row)}<//>
    ${!isProved && html`<${Note}>The tree is too large to prove that none is likelier.<//>`}`
  );
}

function Inference({ plant, model, symptom }) {
  const { causes, unranked, checks, threatens } = symptom;
  const hasCosts = checks.some(({ cost }) => cost !== null);
  const likelihood = ({ before, after }) =>
    after === undefined
      ? ["No figure", ""]
      : [html`<meter value=${after}></meter> ${probability(after)}`, probability(before)];
  const threat = ({ mode, before, after }) =>
    `${model.label(mode)} (${probability(before)} → ${probability(after)})`;
  return html`
    <div class="prose">
      ${symptom.is_explained && html`<p><b>The faults that are known explain it.</b></p>`}
      ${checks.length > 0 && html`<p>Check first: <b>${model.label(checks[0].mode)}</b></p>`}
      ${threatens.length > 0 && html`<p>It threatens ${some(threatens.map(threat))}.</p>`}
      ${
        unranked.length > 0 &&
        html`<p>${count(unranked.length, "possible cause")} cannot be ranked, and may still be likely.</p>`
      }
    </div>
    <div class="inference">
      <section aria-label="Likely causes">
        <${Candidates} plant=${plant} model=${model} heads=${["Likely cause", "Probability", "Before"]}
          items=${[...causes, ...unranked.map((mode) => ({ mode }))]} page=${PAGE} cells=${likelihood} />
      </section>
      <section aria-label="Checks">
        <${Candidates} plant=${plant} model=${model} items=${checks} page=${FIRST_CHECKS}
          heads=${["Check in this order", ...(hasCosts ? ["Cost"] : [])]}
          cells=${({ cost }) => (hasCosts ? [figure(cost ?? 1)] : [])} />
      </section>
      <section aria-label="Explanations"><${Explanations} model=${model} symptom=${symptom} /></section>
    </div>`;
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
            ? html`<${Inference} plant=${plant} model=${model} symptom=${symptom} />`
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
