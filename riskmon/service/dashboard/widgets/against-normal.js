// A mode's risk against normal: its band, its budget, and what would lower it.

import { html } from "../html.js";
import { secondsTo } from "../live/clock.js";
import { capital, figure } from "../words.js";
import { Ticker } from "./parts.js";

const BAND_LEVELS = { green: "none", yellow: "warning", orange: "critical", red: "danger" };

export const perYear = (frequency) => `${figure(frequency)} a year`;

export const timesNormal = (increase) =>
  increase === null ? "Far above normal" : `${figure(increase)} × normal`;

/** A band is not an alarm, so it has no alarm's shape. Green is drawn grey, like all that is normal. */
export const Band = ({ band }) => html`<span class="band ${BAND_LEVELS[band]}">${capital(band)}</span>`;

export const Increase = ({ risk }) =>
  risk.band === "green"
    ? html`<span class="quiet">${risk.increase === 1 ? "Normal" : timesNormal(risk.increase)}</span>`
    : html`<span class="unbroken"><${Band} band=${risk.band} /> ${timesNormal(risk.increase)}</span>`;

export function Budget({ risk, lead = "Budget used up in" }) {
  if (!risk.budget_date) return null;
  return secondsTo(risk.budget_date) > 0
    ? html`${lead} <${Ticker} date=${risk.budget_date} />`
    : html`<b>Budget used up</b>`;
}

export function remedyLabel(remedy, model) {
  const words = {
    repair: (subject) => `Repair “${model.label(subject)}”`,
    return: (subject) => `Return “${model.label(subject)}” to service`,
    postpone: (subject) => `Postpone the outage of “${model.label(subject)}”`,
    apply: model.actionLabel,
    revert: (subject) => `Revert “${model.actionLabel(subject)}”`,
  };
  return remedy.steps.map((step) => words[step.do](step.subject)).join(" + ");
}
