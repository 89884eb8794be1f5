// The dialogs that change the plan of work. Each shows the difference that it would make before anything is
// sent.

import { html } from "../html.js";
import { below, get, post, put, Refusal } from "../live/api.js";
import { modelOf } from "../live/models.js";
import { useQuery } from "../live/query.js";
import { revisionOf, store } from "../live/store.js";
import { useLayoutEffect, useRef, useState } from "../vendor/preact.js";
import { Dialog, openDialog } from "../widgets/dialog.js";
import { Instant, instantOf, NamedOptions, Options } from "../widgets/fields.js";
import { Note, Pending } from "../widgets/parts.js";
import { some, timeZone } from "../words.js";
import { AddedRisk } from "./added-risk.js";

const TYPING_MS = 300;
const MOST_NAMED = 8;

function Touched({ outcome: { added, changed, removed } }) {
  const lists = Object.entries({ Adds: added, Changes: changed, Removes: removed }).filter(
    ([, ids]) => ids.length,
  );
  return html`
    <${Note}>
      ${lists.map(([verb, ids]) => `${verb} ${some(ids, MOST_NAMED)}.`).join(" ") || "It changes no job."}
    <//>`;
}

function Preview({ plant, change }) {
  const load = () => Promise.all([get(below(plant, "work/risk")), change.preview()]);
  const query = useQuery(change.key, store.plants.has(plant) && revisionOf(store.plants.get(plant)), load);
  const [current, outcome] = query.data ?? [];
  return html`
    <section class="outcome" aria-label="The plan with this change">
      ${
        outcome
          ? html`
            ${outcome.added && html`<${Touched} outcome=${outcome} />`}
            <${AddedRisk} model=${modelOf(plant)} plan=${outcome.risk} current=${current} />`
          : html`<${Pending} query=${query} />`
      }
    </section>`;
}

/** `changeOf` turns the fields into {key, preview, commit}, or into null while they are not complete. */
function PlanChange({ plant, title, confirm, changeOf, children }) {
  const [fields, setFields] = useState({});
  const timer = useRef();
  function read({ target: { form } }) {
    clearTimeout(timer.current);
    timer.current = setTimeout(() => setFields(Object.fromEntries(new FormData(form))), TYPING_MS);
  }
  useLayoutEffect(() => () => clearTimeout(timer.current), []);
  function submit(last) {
    if (!changeOf(last)) throw new Refusal(422, "nothing is filled in");
    return changeOf(last).commit();
  }
  const change = changeOf(fields);
  return html`
    <${Dialog} title=${title} confirm=${confirm} submit=${submit}>
      <div class="stack" onInput=${read}>${children}</div>
      ${
        change
          ? html`<${Preview} plant=${plant} change=${change} />`
          : html`<p class="effect">The added risk shows here once the fields are filled in.</p>`
      }
    <//>`;
}

const jobChange = (plant, verb, body) => ({
  key: JSON.stringify(body),
  preview: async () => ({ risk: await post(below(plant, "work/what-if"), { [verb]: body }) }),
  commit: () => post(below(plant, `work/${verb}`), body),
});

const Select = ({ label, name, options }) =>
  html`<label>${label} <select name=${name}><${Options} options=${options} /></select></label>`;

const BackInService = () => html`
  <${Select} label="Counts as back in service" name="confirm"
    options=${[
      ["true", "When the job is closed"],
      ["false", "At the planned end"],
    ]} />`;

const Hours = ({ text, required }) =>
  html`<label>${text} <input type="number" name="hours" min="0.01" step="any"
    required=${required} /></label>`;

const periodOf = ({ start, hours }) => ({
  start: instantOf(start),
  duration: hours ? `${hours}h` : undefined,
});

function NewJob({ plant }) {
  const model = modelOf(plant);
  const [modes, setModes] = useState([]);
  function take({ target }) {
    if (target.value) setModes([...new Set([...modes, target.value])]);
    target.value = "";
  }
  const taken = (mode) => html`
    <button type="button" key=${mode} aria-label="Leave ${model.equipment(mode)} in service"
      onClick=${() => setModes(modes.filter((each) => each !== mode))}>${model.equipment(mode)} ✕</button>`;
  const changeOf = ({ id, title, confirm, ...period }) =>
    id && modes.length && period.hours
      ? jobChange(plant, "add", { id, title, modes, confirm: confirm === "true", ...periodOf(period) })
      : null;
  return html`
    <${PlanChange} plant=${plant} title="Plan a job on ${plant}" confirm="Add to the plan" changeOf=${changeOf}>
      <div class="pair">
        <label>Work order <input name="id" required maxlength="200" autocomplete="off" /></label>
        <label>Description <input name="title" maxlength="200" autocomplete="off" /></label>
      </div>
      <label>Takes out of service
        <select required=${!modes.length} onChange=${take}>
          <option value="">${modes.length ? "Add another…" : "Choose…"}</option>
          <${NamedOptions} items=${model.modes} />
        </select>
      </label>
      <div class="taken">${modes.map(taken)}</div>
      <div class="pair">
        <${Instant} label="Start (empty for now)" name="start" /><${Hours} text="Hours" required />
      </div>
      <${BackInService} />
    <//>`;
}

export const askToPlan = (plant) => openDialog(html`<${NewJob} plant=${plant} />`);

export function askToMove(plant, { id, state }) {
  const changeOf = (fields) =>
    fields.start || fields.hours ? jobChange(plant, "move", { id, ...periodOf(fields) }) : null;
  openDialog(html`
    <${PlanChange} plant=${plant} title="Move ${id}" confirm="Move" changeOf=${changeOf}>
      ${state === "planned" && html`<${Instant} label="Start (empty to keep it)" name="start" />`}
      <${Hours} text=${state === "planned" ? "Hours (empty to keep them)" : "Hours in all"}
        required=${state !== "planned"} />
    <//>`);
}

export function askToClose(plant, { id, state }) {
  const [confirm, effect] =
    state === "planned"
      ? ["Cancel the job", "It has not begun, and leaves the plan."]
      : ["Close the job", "Its parts count as back in service from now on, unless another job has them out."];
  openDialog(html`
    <${PlanChange} plant=${plant} title="${confirm} ${id}?" confirm=${confirm}
      changeOf=${() => jobChange(plant, "close", { id })}>
      <p>${effect}</p>
    <//>`);
}

export function askToUpload(plant) {
  function changeOf({ file, ...options }) {
    if (!file?.name) return null;
    const given = Object.entries({ name: file.name.slice(-200), ...options }).filter(([, value]) => value);
    return {
      key: JSON.stringify([given, file.size, file.lastModified]),
      preview: () => put(below(plant, "work/what-if", given), file),
      commit: () => put(below(plant, "work", given), file),
    };
  }
  openDialog(html`
    <${PlanChange} plant=${plant} title="Load a planner's export on ${plant}" confirm="Replace the plan"
      changeOf=${changeOf}>
      <p>It takes the place of the last export. Other jobs stay, unless the file has their work orders.</p>
      <label>File (CSV or a workbook, up to 1 MiB)
        <input type="file" name="file" required accept=".csv,.xlsx,.xls,.ods" />
      </label>
      <div class="pair">
        <label>Time zone of its dates <input name="timezone" defaultValue=${timeZone()} maxlength="100" /></label>
        <${Select} label="03/04 is" name="dates"
          options=${[
            ["", "As the file shows"],
            ["dmy", "3 April"],
            ["mdy", "4 March"],
          ]} />
        <${Select} label="A duration with no unit is in" name="duration_unit"
          options=${[
            ["", "What its heading says"],
            ["min", "Minutes"],
            ["h", "Hours"],
            ["d", "Days"],
          ]} />
        <${BackInService} />
      </div>
    <//>`);
}
