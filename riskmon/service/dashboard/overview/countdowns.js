// The most urgent modes, in figures that can be read across a room.

import { html } from "../html.js";
import { secondsTo, timeOf } from "../live/clock.js";
import { isDoubted } from "../live/health.js";
import { modelOf } from "../live/models.js";
import { rowOf } from "../live/ranking.js";
import { link } from "../route.js";
import { Increase, perYear } from "../widgets/against-normal.js";
import { BestPlan, budgetComesFirst } from "../widgets/best-plan.js";
import { Doubt, Level, Ticker, When } from "../widgets/parts.js";
import { useSteady } from "../widgets/steady.js";
import { bounded, calendarDay, noDanger, probability } from "../words.js";

const SHOWN = 3;

/** Three lines, whatever the case, so that nothing around it moves. */
export function Countdown({ risk }) {
  const date = risk?.danger_date;
  const lines = (head, figure, foot) =>
    html`
      <div class="countdown">
        <span>${head}</span><strong>${figure}</strong><span class="line">${foot}</span>
      </div>`;
  if (!risk) return lines("Danger", html`<span class="words">Unknown</span>`, "This mode is not assessed");
  if (budgetComesFirst(risk)) {
    const foot = html`<${Increase} risk=${risk} />`;
    return secondsTo(risk.budget_date) > 0
      ? lines("Budget used up in", html`<${Ticker} date=${risk.budget_date} />`, foot)
      : lines("Budget", "Used up", foot);
  }
  // With an initiating event still to come there is no danger date, however high the risk is.
  if (!date && risk.frequency_per_year !== null && !risk.struck.length) {
    const words = html`<span class="words">${perYear(risk.frequency_per_year)}</span>`;
    return lines("Frequency", words, html`<${Increase} risk=${risk} />`);
  }
  if (!date) {
    const foot = risk.fpe_until
      ? `Unknown after ${calendarDay(timeOf(risk.fpe_until))}`
      : `Probability now ${bounded(risk, probability(risk.probability))}`;
    const words = html`<span class="words quiet">${noDanger(risk)}</span>`;
    const isUsual = risk.band === "green" && !risk.struck.length;
    return lines("Danger", words, isUsual ? foot : html`<${Increase} risk=${risk} />`);
  }
  const isAhead = secondsTo(date) > 0;
  const caveat = risk.bounds && ", by an upper bound";
  const foot = html`${isAhead ? "at" : "since"} <${When} date=${date} />${caveat}`;
  return isAhead
    ? lines("Danger in", html`<${Ticker} date=${date} />`, foot)
    : lines("Now", "In danger", foot);
}

/** It looks its figures up itself, since a card that is held in place may no longer be among the first. */
function Card({ row: { plant, mode } }) {
  const { risk, level, alarm } = rowOf(plant, mode);
  const model = modelOf(plant.id);
  return html`
    <a class="card ${level}" href=${link(plant.id, "mode", mode)}>
      <header>
        <span class="line quiet">${plant.id}</span>
        ${isDoubted(plant) && html`<${Doubt} />`}
        <${Level} level=${level} blinks=${alarm?.state === "unacknowledged"} />
      </header>
      <h3 class="line">${model.label(mode)}</h3>
      <${Countdown} risk=${risk} />
      <p class="advice">
        <span>${
          (risk?.danger_date || risk?.remedies.length > 0) &&
          html`<${BestPlan} risk=${risk} model=${model} />`
        }</span>
      </p>
    </a>`;
}

export function Countdowns({ rows }) {
  const [shown, handlers] = useSteady(rows.slice(0, SHOWN), (row) => row.key);
  return html`
    <section class="cards" aria-label="Most urgent" ...${handlers}>
      ${shown.slice(0, SHOWN).map((row) => html`<${Card} key=${row.key} row=${row} />`)}
    </section>`;
}
