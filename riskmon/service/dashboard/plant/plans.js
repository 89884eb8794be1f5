// A mode's safing plans, best first, each with the time left to start it.

import { classes, html } from "../html.js";
import { secondsTo } from "../live/clock.js";
import { store } from "../live/store.js";
import { isInTime } from "../widgets/best-plan.js";
import { Note, Panel, Ticker, usePaging, When } from "../widgets/parts.js";
import { useSteady } from "../widgets/steady.js";
import { duration, figure, probability, some } from "../words.js";
import { askToMark } from "./reporting.js";

const PAGE = 4;

const keyOf = (plan) => plan.actions.join("/");

function Deadline({ plan, risk }) {
  if (plan.gone) return html`<span>No longer</span><strong>a plan</strong>`;
  if (isInTime(plan))
    return html`<span>Start within</span><strong><${Ticker} date=${plan.deadline} /></strong>`;
  if (!plan.ends_danger) return html`<span>Deadline</span><b>has passed</b>`;
  const lag = Math.round(plan.ends_danger.age_s - risk.now.age_s);
  const isAhead = risk.danger_date && secondsTo(risk.danger_date) > 0;
  return html`
    <span>${isAhead ? "Too late; ends it" : "Ends it"}</span>
    <b>${lag > 0 ? `in ${duration(lag)}` : "at once"}</b>`;
}

function Plan({ plant, model, risk, plan }) {
  const worsened = some(plan.side_effects.map(model.label));
  const mark = () => askToMark(plant.id, plan.actions, "applied", plan.side_effects);
  return html`
    <li class=${classes("plan", plan.gone && "gone")}>
      <div class="deadline"><${Deadline} plan=${plan} risk=${risk} /></div>
      <div>
        <b>${model.planLabel(plan)}</b>
        <p class="quiet">
          Cost ${figure(plan.cost)}${plan.takes_s > 0 && ` · takes ${duration(plan.takes_s)}`}
          ${plan.deadline && plan.safe_until && html` · safe until <${When} date=${plan.safe_until} />`}
          ${plan.residual > 0 && ` · leaves probability ${probability(plan.residual)}`}
          ${worsened ? html` · <em>worsens ${worsened}</em>` : " · no side effects"}
        </p>
      </div>
      ${store.mayOperate && html`<button onClick=${mark}>Mark applied…</button>`}
    </li>`;
}

export function Plans({ plant, model, risk }) {
  const [first, more] = usePaging(risk.safing, PAGE);
  const [shown, handlers] = useSteady(first, keyOf);
  const none = risk.plans_pending
    ? "Plans are being sought…"
    : risk.danger_date
      ? "None is found within the horizon. See the points to watch and the repairs."
      : risk.band === "green" && !risk.struck.length
        ? "None is needed: there is no danger date."
        : "There is no danger date to plan for, but the risk is above normal.";
  return html`
    <${Panel} title="Safing plans">
      <ol class="rows" ...${handlers}>
        ${shown.map(
          (plan) => html`
          <${Plan} key=${keyOf(plan)} plant=${plant} model=${model} risk=${risk} plan=${plan} />`,
        )}
      </ol>
      ${!shown.length && html`<${Note}>${none}<//>`}
      ${more}
    <//>`;
}
