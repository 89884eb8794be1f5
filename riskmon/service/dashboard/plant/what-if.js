// Supposed events, tried out on a copy of the plant.

import { html } from "../html.js";
import { below, post } from "../live/api.js";
import { now } from "../live/clock.js";
import { useState } from "../vendor/preact.js";
import { instantOf, NamedOptions, Options } from "../widgets/fields.js";
import { Panel } from "../widgets/parts.js";
import { capital, DAY, HOUR, MINUTE } from "../words.js";
import { Comparison } from "./comparison.js";

const MODE_STATES = [
  ["present", "Present"],
  ["absent", "Absent (seen healthy)"],
  ["repaired", "Repaired (as new)"],
  ["unknown", "Unknown (back to the prior)"],
];
const ACTION_STATES = [
  ["applied", "Applied"],
  ["reverted", "Reverted"],
];
const UNITS = [
  [MINUTE, "minutes"],
  [HOUR, "hours"],
  [DAY, "days"],
];
/** A mode comes back as old as it was, as in the daemon's own reckoning of an outage. */
const ENDINGS = { present: "absent", applied: "reverted" };

/** By plant, so that a look at another view loses no typing. */
const drafts = new Map();
let rowsMade = 0;

/** `subject` is "mode/NAME" or "action/NAME"; no name holds a slash. */
const newRow = (subject = "") => ({
  key: (rowsMade += 1),
  subject,
  state: "present",
  from: "",
  lasts: "",
  unit: HOUR,
});

function eventsOf({ subject, state, from, lasts, unit }) {
  const [kind, name] = subject.split("/");
  const first = { [kind]: name, state, at: instantOf(from) };
  if (!lasts || !ENDINGS[state]) return [first];
  const start = from ? new Date(from).getTime() : now() * 1000;
  const at = (time) => new Date(time).toISOString();
  return [
    { ...first, at: at(start) },
    { [kind]: name, state: ENDINGS[state], at: at(start + lasts * unit * 1000) },
  ];
}

function Row({ row, model, change, remove }) {
  const statesOf = (subject) => (subject.startsWith("action/") ? ACTION_STATES : MODE_STATES);
  const field = (name) => ({ value: row[name], onInput: (event) => change({ [name]: event.target.value }) });
  const pick = ({ target: { value } }) => change({ subject: value, state: statesOf(value)[0][0] });
  return html`
    <li class="supposition">
      <label>Mode or action
        <select required value=${row.subject} onChange=${pick}>
          <option value="">Choose…</option>
          <optgroup label="Modes"><${NamedOptions} items=${model.modes} prefix="mode/" /></optgroup>
          <optgroup label="Actions"><${NamedOptions} items=${model.actions} prefix="action/" /></optgroup>
        </select>
      </label>
      <label>
        State <select ...${field("state")}><${Options} options=${statesOf(row.subject)} /></select>
      </label>
      <label>From (empty for now)
        <input type="datetime-local" max="9999-12-31T23:59" defaultValue=${row.from}
          onInput=${field("from").onInput} />
      </label>
      <label>For (empty for good)
        <input type="number" min="0.001" max="100000" step="any" disabled=${!ENDINGS[row.state]}
               defaultValue=${row.lasts} onInput=${field("lasts").onInput} />
      </label>
      <label>Unit <select ...${field("unit")}><${Options} options=${UNITS} /></select></label>
      <button type="button" disabled=${!remove} onClick=${remove}>Remove</button>
    </li>`;
}

export function WhatIf({ plant, model, subject }) {
  const [rows, setRows] = useState(() =>
    subject ? [newRow(`mode/${subject}`)] : (drafts.get(plant.id) ?? [newRow()]),
  );
  const [trial, setTrial] = useState({});
  drafts.set(plant.id, rows);

  async function submit(event) {
    event.preventDefault();
    if (trial.busy) return;
    setTrial({ busy: true });
    const events = rows.flatMap(eventsOf);
    const lastAt = Math.max(...events.map(({ at }) => (at ? Date.parse(at) / 1000 : 0)));
    const answer = post(below(plant.id, "what-if"), { events });
    setTrial(
      await answer.then(
        (result) => ({ result, rows, lastAt }),
        (error) => ({ error }),
      ),
    );
  }

  const edit = (row) => (changes) =>
    setRows((all) => all.map((each) => (each.key === row.key ? { ...each, ...changes } : each)));
  const remove = (row) => (rows.length > 1 ? () => setRows(rows.filter((each) => each !== row)) : undefined);
  return html`
    <div class="stack what-if">
      <${Panel} title="Suppose that"
        tools=${html`<span class="quiet">Nothing is recorded, and no alarm is raised.</span>`}>
        <form onSubmit=${submit}>
          <ul class="rows">
            ${rows.map(
              (row) => html`
              <${Row} key=${row.key} row=${row} model=${model} change=${edit(row)} remove=${remove(row)} />`,
            )}
          </ul>
          <footer>
            <button class="primary" aria-disabled=${Boolean(trial.busy)}>Try it</button>
            <button type="button" onClick=${() => setRows([...rows, newRow()])}>Add an event</button>
            <span role="status" class=${trial.error ? "failure" : "quiet"}>
              ${trial.error ? `${capital(trial.error.message)}.` : trial.busy && "Working…"}
            </span>
          </footer>
        </form>
      <//>
      ${
        trial.result &&
        html`
        <${Comparison} plant=${plant} model=${model} result=${trial.result} lastAt=${trial.lastAt}
          isEdited=${trial.rows !== rows} />`
      }
    </div>`;
}
