// The dialogs that write to a plant's journal. Each says what will be recorded, and waits for a confirmation.

import { html } from "../html.js";
import { below, post } from "../live/api.js";
import { modelOf } from "../live/models.js";
import { useState } from "../vendor/preact.js";
import { Dialog, openDialog } from "../widgets/dialog.js";
import { instantOf, MODE_STATES, NamedOptions, Options } from "../widgets/fields.js";
import { some } from "../words.js";

/** The same events keep their ids, so that sending them again after a lost answer records them once. */
function recorder(plant) {
  let last, stem;
  return (events) => {
    if (last !== JSON.stringify(events)) stem = crypto.getRandomValues(new Uint32Array(3)).join("-");
    last = JSON.stringify(events);
    return post(
      below(plant, "events"),
      events.map((event, place) => ({ ...event, source: "dashboard", id: `dashboard:${stem}:${place}` })),
    );
  };
}

const Since = () =>
  html`<label>Since (empty for now) <input type="datetime-local" name="at" max="9999-12-31T23:59" /></label>`;

function Report({ plant, record, ...first }) {
  const model = modelOf(plant);
  const [mode, setMode] = useState(first.mode);
  const [state, setState] = useState(first.state);
  const submit = ({ at, sure }) =>
    record([{ mode, state, at: instantOf(at), probability: sure ? Number(sure) : undefined }]);
  return html`
    <${Dialog} title="Report a diagnosis on ${plant}" confirm="Report" submit=${submit}>
      <label>Mode
        <select required value=${mode} onChange=${(event) => setMode(event.target.value)}>
          <option value="">Choose…</option><${NamedOptions} items=${model.modes} />
        </select>
      </label>
      <label>State
        <select value=${state} onChange=${(event) => setState(event.target.value)}>
          <${Options} options=${MODE_STATES} />
        </select>
      </label>
      <${Since} />
      <label>Probability (empty for certain)
        <input type="number" name="sure" min="0" max="1" step="any" disabled=${state !== "present"} />
      </label>
      <p class="effect">
        ${mode ? html`This records <b>${model.label(mode)}</b> as <b>${state}</b>. ` : "This goes into the journal. "}
        Danger dates and alarms change for everyone.
      </p>
    <//>`;
}

export const askToReport = (plant, mode = "", state = "present") =>
  openDialog(html`<${Report} plant=${plant} mode=${mode} state=${state} record=${recorder(plant)} />`);

function Effect({ model, name }) {
  const { sets = {}, repairs = [], takes } = model.actions.get(name) ?? {};
  const effects = [
    ...Object.entries(sets).map(
      ([mode, value]) => `Makes “${model.label(mode)}” ${value ? "present" : "absent"}.`,
    ),
    repairs.length && `Renews ${some(repairs.map((mode) => `“${model.label(mode)}”`))}.`,
    takes && `Takes ${takes}.`,
  ];
  return html`<p><b>${model.actionLabel(name)}</b><br />${effects.filter(Boolean).join(" ")}</p>`;
}

const CAUTION = "riskmon commands nothing. Confirm once this has taken effect on the plant.";

export function askToMark(plant, actions, state, sideEffects = []) {
  const [model, record] = [modelOf(plant), recorder(plant)];
  const submit = () => record(actions.map((action) => ({ action, state })));
  openDialog(html`
    <${Dialog} title="Mark as ${state} on ${plant}?" confirm="Mark ${state}" submit=${submit}>
      ${actions.map((name) => html`<${Effect} model=${model} name=${name} />`)}
      ${
        sideEffects.length > 0 &&
        html`
        <p>This worsens: <b>${some(sideEffects.map(model.label), 10)}</b>.</p>`
      }
      <p class="effect">${CAUTION}</p>
    <//>`);
}

function PickAction({ plant, record }) {
  const model = modelOf(plant);
  const [action, setAction] = useState("");
  const submit = ({ at }) => record([{ action, state: "applied", at: instantOf(at) }]);
  return html`
    <${Dialog} title="Mark an action as applied on ${plant}" confirm="Mark applied" submit=${submit}>
      <label>Action
        <select required value=${action} onChange=${(event) => setAction(event.target.value)}>
          <option value="">Choose…</option><${NamedOptions} items=${model.actions} />
        </select>
      </label>
      <${Since} />
      ${action && html`<${Effect} model=${model} name=${action} />`}
      <p class="effect">${CAUTION}</p>
    <//>`;
}

export const askToPickAction = (plant) =>
  openDialog(html`<${PickAction} plant=${plant} record=${recorder(plant)} />`);
