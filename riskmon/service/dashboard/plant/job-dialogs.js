// Planning, moving and closing a job. Each dialog shows what the plan would add before it is changed.

import { html } from "../html.js";
import { below, post } from "../live/api.js";
import { modelOf } from "../live/models.js";
import { useQuery } from "../live/query.js";
import { useRef, useState } from "../vendor/preact.js";
import { Band } from "../widgets/against-normal.js";
import { Dialog, openDialog } from "../widgets/dialog.js";
import { instantOf, NamedOptions } from "../widgets/fields.js";
import { Note, Pending, Table, When } from "../widgets/parts.js";
import { figure } from "../words.js";

const TYPING_MS = 300;

/** What a plan of work adds to each hazard. */
export function AddedRisk({ model, query }) {
  if (!query.data) return html`<${Pending} query=${query} />`;
  const hazards = Object.entries(query.data.modes);
  const budget = ({ budget_date: date, risk_budget: limit }) =>
    date ? html`<b>Used up</b> at <${When} date=${date} />` : limit ? "Kept" : "None set";
  const row = ([mode, risk]) => html`
    <tr key=${mode}>
      <th scope="row">${model.label(mode)}</th>
      <td>${figure(risk.added)} ${risk.measure === "probability" ? "probability × years" : "events"}</td>
      <td><${Band} band=${risk.band} /></td><td>${budget(risk)}</td>
    </tr>`;
  return html`
    ${
      hazards.length
        ? html`<${Table} heads=${["Hazard", "The plan adds", "Worst band", "Budget"]}>${hazards.map(row)}<//>`
        : html`<${Note}>No job with a planned end ahead bears on a hazard.<//>`
    }
    ${query.data.warnings.map((text) => html`<p class="caveat">${text}</p>`)}`;
}

function Preview({ plant, change }) {
  const query = useQuery(JSON.stringify(change), 0, () => post(below(plant, "work/what-if"), change));
  return html`
    <section class="outcome" aria-label="The plan with this change">
      <${AddedRisk} model=${modelOf(plant)} query=${query} />
    </section>`;
}

/** `bodyOf` turns the fields into the request, or into null while they are not complete. */
function JobChange({ plant, verb, title, confirm, bodyOf, children }) {
  const [fields, setFields] = useState({});
  const timer = useRef();
  function read({ target: { form } }) {
    clearTimeout(timer.current);
    timer.current = setTimeout(() => setFields(Object.fromEntries(new FormData(form))), TYPING_MS);
  }
  const body = bodyOf(fields);
  return html`
    <${Dialog} title=${title} confirm=${confirm}
      submit=${(last) => post(below(plant, `work/${verb}`), bodyOf(last) ?? {})}>
      <div class="stack" onInput=${read}>${children}</div>
      ${
        body
          ? html`<${Preview} plant=${plant} change=${{ [verb]: body }} />`
          : html`<p class="effect">The added risk shows here once the fields are filled in.</p>`
      }
    <//>`;
}

const Start = ({ empty }) =>
  html`<label>Start (${empty}) <input type="datetime-local" name="start" max="9999-12-31T23:59" /></label>`;

const Hours = ({ text, required }) =>
  html`<label>${text} <input type="number" name="hours" min="0.01" step="any"
    required=${required} /></label>`;

const periodOf = ({ start, hours }) => ({
  start: instantOf(start),
  duration: hours ? `${hours}h` : undefined,
});

export function askToPlan(plant) {
  const bodyOf = ({ id, mode, confirm, ...period }) =>
    id && mode && period.hours
      ? { id, modes: [mode], confirm: confirm === "yes", ...periodOf(period) }
      : null;
  openDialog(html`
    <${JobChange} plant=${plant} verb="add" title="Plan a job on ${plant}" confirm="Add to the plan"
      bodyOf=${bodyOf}>
      <label>Work order <input name="id" required maxlength="200" autocomplete="off" /></label>
      <label>Takes out of service
        <select name="mode" required>
          <option value="">Choose…</option><${NamedOptions} items=${modelOf(plant).modes} />
        </select>
      </label>
      <${Start} empty="empty for now" />
      <${Hours} text="Hours" required />
      <label>Counts as back in service
        <select name="confirm">
          <option value="yes">When the job is closed</option>
          <option value="no">At the planned end</option>
        </select>
      </label>
    <//>`);
}

export function askToMove(plant, { id, state }) {
  const bodyOf = (fields) => (fields.start || fields.hours ? { id, ...periodOf(fields) } : null);
  openDialog(html`
    <${JobChange} plant=${plant} verb="move" title="Move ${id}" confirm="Move" bodyOf=${bodyOf}>
      ${state === "planned" && html`<${Start} empty="empty to keep it" />`}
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
    <${JobChange} plant=${plant} verb="close" title="${confirm} ${id}?" confirm=${confirm}
      bodyOf=${() => ({ id })}>
      <p>${effect}</p>
    <//>`);
}
