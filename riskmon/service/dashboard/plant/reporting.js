// The dialogs that write to a plant's journal. Each says what will be recorded, and waits for a confirmation.

import { html } from "../html.js";
import { below, post } from "../live/api.js";
import { modelOf } from "../live/models.js";
import { useState } from "../vendor/preact.js";
import { Dialog, openDialog } from "../widgets/dialog.js";
import { Comment, Instant, instantOf, NamedOptions, Options } from "../widgets/fields.js";
import { Choice } from "../widgets/parts.js";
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

const Since = () => html`<${Instant} label="Since (empty for now)" name="at" />`;

/** Each state that a mode can be reported in: the choice, and what the journal will then say. */
const REPORTS = new Map([
  ["present", ["Present: it has just happened", "present"]],
  ["found", ["Present: just found, and may be older", "found failed, since a time unknown"]],
  ["absent", ["Absent (seen healthy)", "absent"]],
  ["repaired", ["Repaired (as new)", "repaired"]],
  ["tested", ["Proof test passed", "having passed a proof test"]],
  ["out_of_service", ["Out of service (bypassed)", "out of service"]],
  ["in_service", ["Back in service", "back in service"]],
  ["observed", ["Seen as a symptom, cause unknown", "a symptom"]],
  ["unknown", ["Unknown (back to the prior)", "unknown"]],
]);

function Report({ plant, record, ...first }) {
  const model = modelOf(plant);
  const [mode, setMode] = useState(first.mode);
  const [state, setState] = useState(first.state);
  const subject = state === "observed" ? { observed: mode, state: "present" } : { mode, state };
  const submit = ({ at, sure, comment }) =>
    record([
      {
        ...subject,
        at: instantOf(at),
        probability: sure ? Number(sure) : undefined,
        comment: comment || undefined,
      },
    ]);
  const entry = html`This records <b>${model.label(mode)}</b> as <b>${REPORTS.get(state)[1]}</b>.`;
  return html`
    <${Dialog} title="Report a diagnosis on ${plant}" confirm="Report" submit=${submit}>
      <label>Mode
        <select required value=${mode} onChange=${(event) => setMode(event.target.value)}>
          <option value="">Choose…</option><${NamedOptions} items=${model.modes} />
        </select>
      </label>
      <label>State
        <select value=${state} onChange=${(event) => setState(event.target.value)}>
          <${Options} options=${[...REPORTS].map(([name, [choice]]) => [name, choice])} />
        </select>
      </label>
      ${
        ["present", "found"].includes(state) &&
        html`
        <${Choice} label="When it failed" value=${state} choose=${setState}
          options=${[
            ["present", "It has just happened"],
            ["found", "It has just been found"],
          ]} />`
      }
      <${Since} />
      <label>Probability (empty for certain)
        <input type="number" name="sure" min="0" max="1" step="any" disabled=${state !== "present"} />
      </label>
      <${Comment} />
      <p class="effect">
        ${mode ? entry : "This goes into the journal."} Danger dates and alarms change for everyone.
      </p>
    <//>`;
}

export const askToReport = (plant, mode = "", state = "present") =>
  openDialog(html`<${Report} plant=${plant} mode=${mode} state=${state} record=${recorder(plant)} />`);

/** Asks before one event is recorded. `eventOf` gets the form's fields. */
function askToRecord(plant, { title, confirm, body, eventOf }) {
  const record = recorder(plant);
  const submit = (fields) => record([{ ...eventOf(fields), comment: fields.comment || undefined }]);
  openDialog(html`
    <${Dialog} title=${title} confirm=${confirm} submit=${submit}>
      ${body}
      <${Comment} />
      <p class="effect">This goes into the journal. Danger dates and alarms change for everyone.</p>
    <//>`);
}

export const askToSwitch = (plant, circumstance, state) =>
  askToRecord(plant, {
    title: `Switch ${state} on ${plant}?`,
    confirm: `Switch ${state}`,
    body: html`<p><b>${modelOf(plant).label(circumstance)}</b></p><${Since} />`,
    eventOf: ({ at }) => ({ circumstance, state, at: instantOf(at) }),
  });

export const askToEndSymptom = (plant, { observed, label }) =>
  askToRecord(plant, {
    title: `End this symptom on ${plant}?`,
    confirm: "End it",
    body: html`
      <p><b>${label}</b></p>
      <label>It is
        <select name="state">
          <option value="absent">Seen to be gone</option>
          <option value="unknown">No longer known</option>
        </select>
      </label>`,
    eventOf: ({ state }) => ({ observed, state }),
  });

export const askToRetract = (plant, seq, description) =>
  askToRecord(plant, {
    title: `Retract this event on ${plant}?`,
    confirm: "Retract",
    body: html`<p><b>${description}</b></p><p>It will count as never sent, and stay in the log.</p>`,
    eventOf: () => ({ retract: { seq } }),
  });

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
  const takes = model.actions.get(action)?.takes;
  const [progress, setProgress] = useState("applied");
  const state = takes ? progress : "applied";
  const submit = ({ at }) => record([{ action, state, at: instantOf(at) }]);
  return html`
    <${Dialog} title="Mark an action as ${state} on ${plant}" confirm="Mark ${state}" submit=${submit}>
      <label>Action
        <select required value=${action} onChange=${(event) => setAction(event.target.value)}>
          <option value="">Choose…</option><${NamedOptions} items=${model.actions} />
        </select>
      </label>
      <${Since} />
      ${action && html`<${Effect} model=${model} name=${action} />`}
      ${
        takes &&
        html`
        <${Choice} label="How far it is" value=${state} choose=${setProgress}
          options=${[
            ["applied", "It has taken effect"],
            ["started", "It has been started"],
          ]} />`
      }
      <p class="effect">${state === "started" ? `It will count as applied ${takes} after its start.` : CAUTION}</p>
    <//>`;
}

export const askToPickAction = (plant) =>
  openDialog(html`<${PickAction} plant=${plant} record=${recorder(plant)} />`);
