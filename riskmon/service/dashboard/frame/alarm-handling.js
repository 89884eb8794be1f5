// Acknowledging and shelving. The page changes only when the daemon reports the new state.

import { html } from "../html.js";
import { below, post } from "../live/api.js";
import { Dialog, openDialog } from "../widgets/dialog.js";
import { Comment } from "../widgets/fields.js";
import { capital, count, some } from "../words.js";
import { titleOf } from "./alarm-groups.js";

const SHELF_TIMES = ["15 min", "1 h", "4 h", "8 h", "24 h"];

const operate = (alarm, verb, body) =>
  post(below(alarm.plant, `alarms/${encodeURIComponent(alarm.alarm)}/${verb}`), body);

// The sequence says what the operator saw, so that a later rise is never acknowledged unseen.
const sendAcknowledgement = (alarm, comment) => operate(alarm, "ack", { sequence: alarm.sequence, comment });

const tell = (title) => (error) =>
  openDialog(
    html`<${Dialog} title=${title}><p class="failure" role="alert">${capital(error.message)}.</p><//>`,
  );

export const acknowledge = (alarms) =>
  Promise.all(alarms.map((alarm) => sendAcknowledgement(alarm))).catch(tell("Not acknowledged"));

export const unshelve = (alarm) => operate(alarm, "shelve", { for: 0 }).catch(tell("Still shelved"));

export function askToAcknowledge(alarms) {
  const isOne = alarms.length === 1;
  async function submit({ comment }) {
    for (const alarm of alarms) {
      // One of many that has risen stays in the list, and must not hold up the rest.
      await sendAcknowledgement(alarm, comment || null).catch((error) => {
        if (isOne || error.status !== 409) throw error;
      });
    }
  }
  const names = new Set(alarms.map((alarm) => `${alarm.plant}: ${titleOf(alarm)}`));
  openDialog(html`
    <${Dialog} title="Acknowledge ${count(alarms.length, "alarm")}?"
      confirm=${isOne ? "Acknowledge" : "Acknowledge all"} submit=${submit}>
      <p><b>${some([...names])}</b></p>
      <p>An alarm that comes or rises from now on stays unacknowledged.</p>
      <${Comment} />
    <//>`);
}

export function askToShelve(alarm) {
  const submit = (fields) => operate(alarm, "shelve", { for: fields.for, comment: fields.comment || null });
  openDialog(html`
    <${Dialog} title="Shelve this alarm?" confirm="Shelve" submit=${submit}>
      <p><b>${alarm.plant}: ${titleOf(alarm)}</b></p>
      <p>It comes back when the time is up, or at once if its level rises.</p>
      <label>
        For <select name="for">${SHELF_TIMES.map((time) => html`<option>${time}</option>`)}</select>
      </label>
      <${Comment} label="Reason" />
    <//>`);
}
