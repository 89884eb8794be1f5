// What to do about a mode, and by when, in one line. The time comes first, since a narrow screen cuts the
// end.

import { html } from "../html.js";
import { secondsTo } from "../live/clock.js";
import { DAY } from "../words.js";
import { remedyLabel } from "./against-normal.js";
import { Ticker } from "./parts.js";

export const isInTime = (plan) => plan.deadline !== null && secondsTo(plan.deadline) >= 0;

/** A danger that comes sooner, or within a day, outranks the budget. */
export const budgetComesFirst = ({ budget_date: budget, danger_date: danger }) =>
  Boolean(budget) && (!danger || (secondsTo(danger) > DAY && budget.age_s < danger.age_s));

const bestRemedy = (risk) => (!risk.danger_date || budgetComesFirst(risk)) && risk.remedies[0];
const bestPlan = (risk) => risk.safing.find(isInTime) ?? risk.safing[0];

/** The same for two modes only if their advice is the same, deadline included. Empty if there is none. */
export function bestStepsOf(risk) {
  const advice = risk && (bestRemedy(risk) || bestPlan(risk));
  return advice ? JSON.stringify([advice.steps ?? advice.actions, Math.round(advice.deadline?.age_s)]) : "";
}

export function BestPlan({ risk, model }) {
  if (risk && bestRemedy(risk)) return remedyLabel(bestRemedy(risk), model);
  if (risk?.plans_pending) return html`<span class="quiet">Plans are being sought…</span>`;
  if (!risk?.danger_date) return html`<span class="quiet">–</span>`;
  const plan = bestPlan(risk);
  if (!plan) return html`<span class="quiet">No safing plan</span>`;
  const what = model.planLabel(plan);
  if (isInTime(plan)) return html`Start within <${Ticker} date=${plan.deadline} />: ${what}`;
  return secondsTo(risk.danger_date) > 0
    ? html`<b>Too late to avoid.</b> To end it: ${what}`
    : `To end it: ${what}`;
}
