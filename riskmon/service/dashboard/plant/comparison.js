// The answer to a what-if, beside today's assessment. It stays as it was at the moment of asking.

import { html } from "../html.js";
import { originOf, timeOf } from "../live/clock.js";
import { useMemo, useState } from "../vendor/preact.js";
import { Increase, perYear } from "../widgets/against-normal.js";
import { Chart, wantsLog } from "../widgets/chart.js";
import { Caveats, Note, Panel, Table, usePaging, When } from "../widgets/parts.js";
import { bounded, count, DAY, duration, figure, HOUR, noDanger, probability } from "../words.js";
import { Axes, wholeSpan } from "./curve.js";

const PAGE = 10;

const dangerAge = (risk) => risk.danger_date?.age_s ?? Number.MAX_VALUE;

/** Both curves' episodes on one list of ages, each step drawn upright. */
function aligned(risks, end) {
  const starts = [...new Set(risks.flatMap((risk) => risk.fpe.map((episode) => episode.from_s)))];
  const ages = starts
    .filter((age) => age < end)
    .sort((a, b) => a - b)
    .flatMap((age, place) => (place ? [age - 0.001, age] : [age]));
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
  const lead = left > 0 ? `In ${duration(Math.round(left))}, at` : "In danger since";
  return html`${lead} <${When} date=${risk.danger_date} />`;
}

function Outage({ outage, model }) {
  const name = html`<b>${model.label(outage.mode)}</b>`;
  const budget =
    outage.budget_mode &&
    html`
    <p>If it stays, ${name} uses up the risk budget of <b>${model.label(outage.budget_mode)}</b> in
      ${" "}<strong>${duration(outage.budget_allows_s)}</strong>.</p>`;
  if (!outage.limiting_mode) {
    const text = outage.risks.length
      ? "brings no danger date by itself, but bears on how often the hazards happen."
      : "brings no new danger within the horizon, however long it lasts.";
    return budget || html`<p>${name} ${text}</p>`;
  }
  return html`
    ${budget}
    <p>${name} may last <strong>${duration(outage.may_stay_out_s)}</strong> at most. If it stays,
      ${" "}<b>${model.label(outage.limiting_mode)}</b> reaches its threshold
      ${" "}${duration(outage.danger_after_s)} after it starts.</p>`;
}

/** A barrier's loss moves no danger date until an initiating event strikes, so it shows only here. */
function Frequencies({ result: { current, supposed, outages }, model }) {
  const added = (mode) =>
    outages.flatMap(({ risks }) => risks.filter((risk) => risk.mode === mode && risk.added_risk !== null));
  const row = ([mode, after]) => html`
    <tr key=${mode}>
      <th scope="row">${model.label(mode)}</th>
      <td class="unbroken">${perYear(current.modes[mode].frequency_per_year)}</td>
      <td class="supposed unbroken">${perYear(after.frequency_per_year)} <${Increase} risk=${after} /></td>
      <td class="supposed">${
        added(mode)
          .map((risk) => figure(risk.added_risk))
          .join(", ") || "–"
      }</td>
      <td class="supposed">${after.budget_date ? html`<${When} date=${after.budget_date} />` : "–"}</td>
    </tr>`;
  const hazards = Object.entries(supposed.modes).filter(([, risk]) => risk.frequency_per_year !== null);
  const heads = ["Hazard", "Frequency now", "Now, if so", "Events added by each outage", "Budget used up at"];
  return hazards.length > 0 && html`<${Table} heads=${heads}>${hazards.map(row)}<//>`;
}

function Curves({ pair: { mode, before, after }, model, reach }) {
  const [choice, choose] = useState("auto");
  const [scale, setScale] = useState(null);
  const age = before.now.age_s;
  const moved = Math.abs(dangerAge(after) - dangerAge(before)) >= 1 ? [after, before] : [];
  const ahead = moved.map((risk) => risk.danger_date?.age_s - age).find((left) => left > 0);
  const span =
    { auto: ahead ? Math.max(ahead * 2, HOUR / 4) : reach, all: wholeSpan(after, after.fpe) }[choice] ??
    choice;
  const [ages, today, supposed] = aligned([before, after], age + span);
  const marks = [
    [before, "danger today", "ink"],
    [after, "danger if so", "supposed"],
  ]
    .filter(([risk]) => risk.danger_date)
    .map(([risk, text, ink]) => ({ time: timeOf(risk.danger_date), text, ink, dash: [2, 3] }));
  const times = ages.map((each) => each + originOf(before.now));
  const tolerance = Math.max(before.fpe_tolerance, after.fpe_tolerance);
  const isLog = scale ?? wantsLog([...today, ...supposed], after.danger_threshold);
  const tools = html`
    <span class="key">Today</span><span class="key supposed">If so</span>
    <${Axes} span=${choice} setSpan=${choose} isLog=${isLog} setLog=${setScale} />`;
  return html`
    <${Panel} title="Probability: ${model.label(mode)}" name="curve" tools=${tools}>
      <${Chart} times=${times} period=${[times[0] - span / 30, times.at(-1)]} marks=${marks}
                threshold=${after.danger_threshold}
                lines=${[
                  { p: today, ink: "ink" },
                  { p: supposed, ink: "supposed", dash: [7, 4] },
                ]}
                unknownFrom=${after.fpe_until ? timeOf(after.fpe_until) : undefined}
                isLog=${isLog} description="Probability today, and if so" />
      ${
        tolerance > 0 &&
        html`
        <${Note}>These steps are within ${probability(tolerance, 2)} of the curves.<//>`
      }
    <//>`;
}

function highest(risk, reach) {
  const episodes = risk.fpe.filter((episode) => episode.from_s < risk.now.age_s + reach);
  return bounded(
    risk,
    (risk.fpe_tolerance ? "≈ " : "") + probability(Math.max(...episodes.map(({ p }) => p)), 2),
  );
}

function Row({ pair: { mode, before, after }, model, reach, isChosen, choose }) {
  const shift = dangerAge(after) - dangerAge(before);
  const trend = Math.abs(shift) >= 1 && (shift < 0 ? "▲ sooner" : "▼ put off");
  const plan = after.safing[0];
  return html`
    <tr>
      <th scope="row"><button aria-pressed=${isChosen} onClick=${choose}>${model.label(mode)}</button></th>
      <td><${Danger} risk=${before} /></td>
      <td class="supposed">
        <${Danger} risk=${after} /> <b>${trend}</b>
      </td>
      <td class="unbroken">${highest(before, reach)} → <span class="supposed">${highest(after, reach)}</span>
        </td>
      <td>
        ${plan ? model.planLabel(plan) : "–"}
        ${plan && (plan.deadline ? html` before <${When} date=${plan.deadline} />` : " to end it")}
      </td>
    </tr>`;
}

export function Comparison({ plant, model, result, lastAt, isEdited }) {
  const pairs = useMemo(() => changedModes(result), [result]);
  const [mode, setMode] = useState(null);
  const [shown, more] = usePaging(pairs, PAGE);
  const chosen = pairs.find((pair) => pair.mode === mode) ?? pairs[0];
  const { current, supposed, outages } = result;
  // Far enough to take in the supposed events, and what follows from them.
  const reach = Math.max(Math.ceil((1.5 * (lastAt - timeOf(current.now))) / DAY), 1) * DAY;
  const highestHead = `Highest probability in ${duration(reach)}`;
  const isOld = plant.summary.revision > current.revision || plant.summary.model_hash !== current.model_hash;
  const unchanged = Object.keys(current.modes).length - pairs.length;
  const hasFrequencies = Object.values(current.modes).some((risk) => risk.frequency_per_year !== null);
  const caveats = [
    isEdited && "The events above have been edited since this was tried.",
    isOld && "The plant’s evidence has changed since this was tried.",
    ...supposed.warnings,
  ];
  return html`
    <${Caveats} texts=${caveats} />
    <${Panel} title="If so" name="outcome"
      tools=${html`<span class="quiet">As seen at <${When} date=${current.now} /></span>`}>
      ${outages.map((outage) => html`<${Outage} outage=${outage} model=${model} />`)}
      <${Frequencies} result=${result} model=${model} />
      ${
        chosen &&
        html`
        <${Table}
          heads=${["Mode", "Danger today", "Danger if so", highestHead, "Best plan if so"]}>
          ${shown.map(
            (pair) => html`
            <${Row} key=${pair.mode} pair=${pair} model=${model} reach=${reach} isChosen=${pair === chosen}
              choose=${() => setMode(pair.mode)} />`,
          )}
        <//>`
      }
      ${more}
      ${
        unchanged > 0 &&
        html`
        <${Note}>
          No change in ${hasFrequencies && "the probability of "}
          ${count(unchanged, chosen ? "other mode" : "monitored mode")}.
        <//>`
      }
    <//>
    ${chosen && html`<${Curves} pair=${chosen} model=${model} reach=${reach} />`}`;
}
