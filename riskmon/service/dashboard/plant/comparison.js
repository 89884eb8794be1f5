// The answer to a what-if, beside today's assessment. It stays as it was at the moment of asking.

import { html } from "../html.js";
import { originOf, timeOf } from "../live/clock.js";
import { useMemo, useState } from "../vendor/preact.js";
import { Chart, wantsLog } from "../widgets/chart.js";
import { More, Note, Panel, Table, When } from "../widgets/parts.js";
import { bounded, count, duration, HOUR, noDanger, probability, YEAR } from "../words.js";

const PAGE = 10;

const dangerAge = (risk) => risk.danger_date?.age_s ?? Number.MAX_VALUE;

/** Both curves' episodes on one list of ages, each step drawn upright. */
function aligned(risks, end) {
  const starts = [...new Set(risks.flatMap((risk) => risk.fpe.map((episode) => episode.from_s)))];
  const ages = starts.filter((age) => age < end).sort((a, b) => a - b).flatMap((age, place) => (place ? [age - 0.001, age] : [age]));
  ages.push(end);
  const values = risks.map(({ fpe, fpe_until: until }) => {
    let place = 0;
    return ages.map((age) => {
      while (fpe[place + 1]?.from_s <= age) place += 1;
      return until && age > until.age_s ? null : fpe[place].p;
    });
  });
  return [ages, ...values];
}

function changedModes({ current, supposed }) {
  const pairs = Object.keys(current.modes).map((mode) => ({
    mode,
    before: { ...current.modes[mode], now: current.now },
    after: { ...supposed.modes[mode], now: supposed.now },
  }));
  const gist = (risk) => JSON.stringify([risk.fpe, risk.danger_date]);
  return pairs
    .filter(({ before, after }) => gist(before) !== gist(after))
    .sort((a, b) => dangerAge(a.after) - dangerAge(b.after) || dangerAge(a.before) - dangerAge(b.before));
}

function Danger({ risk }) {
  if (!risk.danger_date) return noDanger(risk);
  const left = risk.danger_date.age_s - risk.now.age_s;
  return html`${left > 0 ? `In ${duration(Math.round(left))}, at` : "In danger since"} <${When} date=${risk.danger_date} />`;
}

function Outage({ outage, model }) {
  const name = html`<b>${model.label(outage.mode)}</b>`;
  if (!outage.limiting_mode) return html`<p>${name} brings no new danger within the horizon, however long it lasts.</p>`;
  return html`
    <p>${name} may last <strong>${duration(outage.may_stay_out_s)}</strong> at most. If it stays,
      ${" "}<b>${model.label(outage.limiting_mode)}</b> reaches its threshold ${duration(outage.danger_after_s)} after it starts.</p>`;
}

function Curves({ pair: { mode, before, after }, model }) {
  const age = before.now.age_s;
  const ahead = [after, before].map((risk) => risk.danger_date?.age_s - age).find((left) => left > 0);
  const span = Math.max(ahead ? ahead * 2 : (after.fpe_until?.age_s ?? age + YEAR) - age, HOUR / 4);
  const [ages, today, supposed] = aligned([before, after], age + span);
  const marks = [[before, "danger today", "ink"], [after, "danger if so", "supposed"]]
    .filter(([risk]) => risk.danger_date)
    .map(([risk, text, ink]) => ({ time: timeOf(risk.danger_date), text, ink, dash: [2, 3] }));
  const times = ages.map((each) => each + originOf(before.now));
  const tolerance = Math.max(before.fpe_tolerance, after.fpe_tolerance);
  const key = html`
    <span class="quiet">${tolerance > 0 && `Steps within ${probability(tolerance, 2)} of the curves`}</span>
    <span class="key">Today</span><span class="key supposed">If so</span>`;
  return html`
    <${Panel} title="Probability: ${model.label(mode)}" name="curve" tools=${key}>
      <${Chart} times=${times} period=${[times[0] - span / 30, times.at(-1)]} marks=${marks} threshold=${after.danger_threshold}
                lines=${[{ p: today, ink: "ink" }, { p: supposed, ink: "supposed", dash: [7, 4] }]}
                unknownFrom=${after.fpe_until ? timeOf(after.fpe_until) : undefined}
                isLog=${wantsLog([...today, ...supposed], after.danger_threshold)} description="Probability today, and if so" />
    <//>`;
}

function Row({ pair: { mode, before, after }, model, isChosen, choose }) {
  const shift = dangerAge(after) - dangerAge(before);
  const plan = after.safing[0];
  return html`
    <tr>
      <th scope="row"><button aria-pressed=${isChosen} onClick=${choose}>${model.label(mode)}</button></th>
      <td><${Danger} risk=${before} /></td>
      <td class="supposed"><${Danger} risk=${after} /> ${Math.abs(shift) >= 1 && html`<b>${shift < 0 ? "▲ sooner" : "▼ put off"}</b>`}</td>
      <td>${bounded(before, probability(before.probability))} → <span class="supposed">${bounded(after, probability(after.probability))}</span></td>
      <td>${plan ? html`${model.planLabel(plan)}${plan.deadline ? html` before <${When} date=${plan.deadline} />` : " to end it"}` : "–"}</td>
    </tr>`;
}

export function Comparison({ plant, model, result, isEdited }) {
  const pairs = useMemo(() => changedModes(result), [result]);
  const [mode, setMode] = useState(null);
  const [most, setMost] = useState(PAGE);
  const chosen = pairs.find((pair) => pair.mode === mode) ?? pairs[0];
  const { current, supposed, outages } = result;
  const isOld = plant.summary.revision > current.revision || plant.summary.model_hash !== current.model_hash;
  const unchanged = Object.keys(current.modes).length - pairs.length;
  const caveats = [
    isEdited && "The events above have been edited since this was tried.",
    isOld && "The plant’s evidence has changed since this was tried.",
    ...supposed.warnings,
  ];
  return html`
    ${caveats.filter(Boolean).map((text) => html`<p class="caveat">${text}</p>`)}
    <${Panel} title="If so" name="outcome" tools=${html`<span class="quiet">As seen at <${When} date=${current.now} /></span>`}>
      ${outages.map((outage) => html`<${Outage} outage=${outage} model=${model} />`)}
      ${chosen && html`
        <${Table} heads=${["Mode", "Danger today", "Danger if so", "Probability now", "Best plan if so"]}>
          ${pairs.slice(0, most).map((pair) => html`
            <${Row} key=${pair.mode} pair=${pair} model=${model} isChosen=${pair === chosen} choose=${() => setMode(pair.mode)} />`)}
        <//>`}
      <${More} shown=${most} total=${pairs.length} show=${() => setMost(most + 5 * PAGE)} />
      ${unchanged > 0 && html`<${Note}>No change in ${count(unchanged, chosen ? "other mode" : "monitored mode")}.<//>`}
    <//>
    ${chosen && html`<${Curves} pair=${chosen} model=${model} />`}`;
}
