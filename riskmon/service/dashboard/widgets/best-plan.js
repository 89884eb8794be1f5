// What to do about a mode, and by when, in one line.

import { html } from "../html.js";
import { secondsTo } from "../live/clock.js";
import { Ticker } from "./parts.js";

export const isInTime = (plan) => plan.deadline !== null && secondsTo(plan.deadline) >= 0;

export function BestPlan({ risk, model }) {
  if (!risk?.danger_date) return html`<span class="quiet">–</span>`;
  const plan = risk.safing.find(isInTime) ?? risk.safing[0];
  if (!plan) return html`<span class="quiet">No safing plan</span>`;
  const what = model.planLabel(plan);
  if (isInTime(plan)) return html`${what} <span class="by">within <${Ticker} date=${plan.deadline} /></span>`;
  return secondsTo(risk.danger_date) > 0 ? html`${what}, <b>too late to avoid it</b>` : `${what} to end it`;
}
