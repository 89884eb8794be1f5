// What to do about a mode, and by when, in one line. The time comes first, since a narrow screen cuts the end.

import { html } from "../html.js";
import { secondsTo } from "../live/clock.js";
import { Ticker } from "./parts.js";

export const isInTime = (plan) => plan.deadline !== null && secondsTo(plan.deadline) >= 0;

export function BestPlan({ risk, model }) {
  if (!risk?.danger_date) return html`<span class="quiet">–</span>`;
  const plan = risk.safing.find(isInTime) ?? risk.safing[0];
  if (!plan) return html`<span class="quiet">No safing plan</span>`;
  const what = model.planLabel(plan);
  if (isInTime(plan)) return html`Start within <${Ticker} date=${plan.deadline} />: ${what}`;
  return secondsTo(risk.danger_date) > 0
    ? html`<b>Too late to avoid.</b> To end it: ${what}`
    : `To end it: ${what}`;
}
