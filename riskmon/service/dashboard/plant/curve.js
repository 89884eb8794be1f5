// A mode's probability curve, over a period that brings its danger date into view.

import { html } from "../html.js";
import { below, get } from "../live/api.js";
import { now, originOf, secondsTo, timeOf } from "../live/clock.js";
import { useQuery } from "../live/query.js";
import { useState } from "../vendor/preact.js";
import { isInTime } from "../widgets/best-plan.js";
import { Chart, wantsLog } from "../widgets/chart.js";
import { Choice, Note, Panel, Pending } from "../widgets/parts.js";
import { DAY, duration, HOUR, MINUTE, moment, probability, YEAR } from "../words.js";

const SPANS = [
  ["auto", "Auto"],
  [HOUR, "1 h"],
  [DAY, "24 h"],
  [30 * DAY, "30 d"],
  [YEAR, "1 y"],
  ["all", "All"],
];
const PAST = 0.1;

/** Rounded up in coarse steps, so that the axis holds still while the countdown runs. */
const coarse = (seconds) =>
  5 * MINUTE * Math.SQRT2 ** Math.max(Math.ceil(2 * Math.log2(seconds / (5 * MINUTE))), 0);

/** To the horizon, or else past the last episode's start. */
export function wholeSpan(risk, episodes) {
  if (risk.fpe_until) return Math.round(risk.fpe_until.age_s - risk.now.age_s);
  const lastChange = (episodes?.at(-1).from_s ?? 0) - risk.now.age_s;
  return lastChange > MINUTE ? coarse(lastChange * 1.1) : YEAR;
}

export const Axes = ({ span, setSpan, isLog, setLog }) => html`
  <${Choice} label="Period" options=${SPANS} value=${span} choose=${setSpan} />
  <${Choice} label="Scale" options=${[
    [false, "Linear"],
    [true, "Log"],
  ]} value=${isLog} choose=${setLog} />`;

function spanOf(choice, risk, episodes) {
  const all = wholeSpan(risk, episodes);
  if (choice !== "auto") return choice === "all" ? all : choice;
  if (!risk.danger_date) return all;
  const left = secondsTo(risk.danger_date);
  return Math.min(coarse(left > 0 ? left * 1.4 : Math.max(-left * 4, HOUR)), risk.fpe_until ? all : Infinity);
}

function marksOf(risk, level) {
  const plan = risk.safing.find(isInTime);
  const dates = [
    [risk.danger_date, "danger", level === "none" ? "ink" : `${level}-line`],
    [plan?.deadline, "deadline", "ink", [2, 3]],
    [risk.appearance_date, "appears", "quiet", [2, 3]],
    [risk.certain_date, "certain", "quiet", [2, 3]],
    [risk.safety_date, "safe", "quiet", [2, 3]],
  ];
  const marks = new Map();
  for (const [date, text, ink, dash] of dates.filter(([date]) => date)) {
    const same = marks.get(Math.round(date.age_s));
    if (same) same.text += `, ${text}`;
    else marks.set(Math.round(date.age_s), { time: timeOf(date), text, ink, dash });
  }
  return [...marks.values()];
}

export function Curve({ plant, mode, risk, level, version, assessment }) {
  const [choice, choose] = useState("auto");
  const [scale, setScale] = useState(null);
  const span = spanOf(choice, risk, assessment.data?.modes[mode].fpe);
  const query = useQuery(mode, `${version}/${span}`, async () => {
    const [origin, since] = [originOf(risk.now), risk.danger_date ? -secondsTo(risk.danger_date) : 0];
    const past = Math.max(span * PAST, since < span / 3 ? since * 1.2 : 0);
    const [from, to] = [Math.max(now() - origin - past, 0), now() - origin + span];
    const { ages_s: ages, p } = await get(
      below(plant.id, "curve", { mode, from: `${from.toFixed(3)}s`, to: `${to.toFixed(3)}s` }),
    );
    return { times: ages.map((age) => origin + age), p, period: [origin + from, origin + to] };
  });

  const { times, p = [], period } = query.data ?? {};
  const isLog = scale ?? wantsLog(p, risk.danger_threshold);
  const marks = marksOf(risk, level);
  const description = [
    `Probability over the next ${duration(span)}: ${probability(risk.probability)} now`,
    ...marks.filter(({ time }) => time > now()).map(({ text, time }) => `${text} at ${moment(time)}`),
  ].join("; ");
  const tools = html`<${Axes} span=${choice} setSpan=${choose} isLog=${isLog} setLog=${setScale} />`;
  return html`
    <${Panel} title=${risk.bounds ? "Upper bound" : "Probability"} name="curve" tools=${tools}>
      ${
        query.data
          ? html`<${Chart} times=${times} lines=${[{ p, ink: "ink" }]} period=${period}
                 isLog=${isLog} marks=${marks} threshold=${risk.danger_threshold}
                 unknownFrom=${times.at(-1) + span / 500} description=${description} />`
          : html`<div class="chart"><${Pending} query=${query} /></div>`
      }
      ${
        risk.frequency_per_year !== null &&
        html`
        <${Note}>
          This leaves out initiating events that have not struck. The Work view charts their frequency.
        <//>`
      }
    <//>`;
}
