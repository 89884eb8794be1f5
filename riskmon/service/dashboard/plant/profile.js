// A hazard's risk over the past month and the planned weeks, with the jobs drawn under it.

import { classes, html } from "../html.js";
import { below, get } from "../live/api.js";
import { originOf, timeOf } from "../live/clock.js";
import { useQuery } from "../live/query.js";
import { revisionOf } from "../live/store.js";
import { Chart } from "../widgets/chart.js";
import { Pending, When } from "../widgets/parts.js";
import { count } from "../words.js";

const PERIOD_S = 120;
const MOST_GAPS = 50;

function JobBars({ jobs, period: [first, last] }) {
  const share = (time) => 100 * Math.min(Math.max((time - first) / (last - first), 0), 1);
  const bar = (job) => {
    const [left, right] = [
      share(timeOf(job.start)),
      job.end && job.state !== "overdue" ? share(timeOf(job.end)) : 100,
    ];
    const beside =
      left > 100 - right ? { left: 0, right: `${100 - left}%` } : { left: `${right}%`, right: 0 };
    return html`
      <li key=${job.id} title="${job.id} ${job.title ?? ""}">
        <i class=${job.state} style=${{ left: `${left}%`, width: `${right - left}%` }}></i>
        <span class=${classes("line", !beside.left && "before")} style=${beside}>${job.title || job.id}</span>
      </li>`;
  };
  return html`<ul class="job-bars" aria-label="Jobs on the chart">${jobs.map(bar)}</ul>`;
}

function Drawing({ profile, mode }) {
  const { past, planned, measure, tolerable_per_year: tolerable } = profile.modes[mode];
  const joined = (key) => [...(past?.[key] ?? []), ...(planned?.[key] ?? [])];
  const [origin, period] = [originOf(profile.now), [timeOf(profile.start), timeOf(profile.end)]];
  const lines = [
    { p: joined("baseline"), ink: "quiet", dash: [3, 3] },
    { p: joined("value"), ink: "ink" },
  ];
  const unit = measure === "probability" ? "Probability" : "Events a year";
  const gap = ({ start, end, why }) =>
    html`<li><${When} date=${start} /> to <${When} date=${end} />: ${why}</li>`;
  const { gaps } = profile;
  return html`
    <${Chart} times=${joined("age_s").map((age) => origin + age)} lines=${lines} period=${period} marks=${[]}
      threshold=${tolerable} thresholdName="tolerable" isLog description="${unit} against time" />
    <${JobBars} jobs=${profile.jobs} period=${period} />
    <div class="note">
      ${unit}. The dotted line is normal.${tolerable !== null && " What is tolerable is a yearly mean."}
      ${
        gaps.length > 0 &&
        html`
        <details>
          <summary>The record may be incomplete in ${count(gaps.length, "period")}</summary>
          <ul>${gaps.slice(-MOST_GAPS).map(gap)}</ul>
        </details>`
      }
    </div>`;
}

export function Profile({ plant, mode }) {
  const query = useQuery(mode, revisionOf(plant), () => get(below(plant.id, "profile", { mode })), PERIOD_S);
  return query.data
    ? html`<${Drawing} profile=${query.data} mode=${mode} />`
    : html`<div class="chart"><${Pending} query=${query} /></div>`;
}
