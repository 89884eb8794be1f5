// A mode's risk against normal: its band, its budget, and what would lower it.

import { html } from "../html.js";
import { secondsTo } from "../live/clock.js";
import { capital, figure } from "../words.js";
import { Ticker } from "./parts.js";

const BAND_LEVELS = { green: "none", yellow: "warning", orange: "critical", red: "danger" };

export const perYear = (frequency) => `${figure(frequency)} a year`;

export const timesNormal = (increase) =>
  increase === null
    ? "Far above normal"
    : Number(figure(increase)) > 1
      ? `${figure(increase)} × normal`
      : increase > 0.99
        ? "Normal"
        : "Not above normal";

/** A band is not an alarm, so it has no alarm's shape. Green is drawn grey, like all that is normal. */
export const Band = ({ band }) => html`<span class="band ${BAND_LEVELS[band]}">${capital(band)}</span>`;

/** A scenario leaves the frequency when its initiator strikes, and that fall must not read as good news. */
export const STRUCK = "Initiator has struck";

export function Increase({ risk }) {
  if (risk.struck.length) return html`<b>${STRUCK}</b>`;
  return risk.band === "green"
    ? html`<span class="quiet">${timesNormal(risk.increase)}</span>`
    : html`<span class="unbroken"><${Band} band=${risk.band} /> ${timesNormal(risk.increase)}</span>`;
}

export function Budget({ risk, lead = "Budget used up in" }) {
  if (!risk.budget_date) return null;
  return secondsTo(risk.budget_date) > 0
    ? html`${lead} <${Ticker} date=${risk.budget_date} />`
    : html`<b>Budget used up</b>`;
}

export function remedyLabel(remedy, model) {
  const words = {
    repair: (subject) => `Repair “${model.label(subject)}”`,
    return: (subject) => `Return “${model.equipment(subject)}” to service`,
    postpone: (subject) => `Postpone the outage of “${model.equipment(subject)}”`,
    apply: model.actionLabel,
    revert: (subject) => `Revert “${model.actionLabel(subject)}”`,
  };
  return remedy.steps.map((step) => words[step.do](step.subject)).join(" + ");
}
