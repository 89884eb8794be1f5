// The past month and the planned weeks on one chart, the plan of work, and the month's report.

import { html } from "../html.js";
import { below, get, request } from "../live/api.js";
import { now, originOf, timeOf } from "../live/clock.js";
import { useQuery } from "../live/query.js";
import { rankedModes } from "../live/ranking.js";
import { revisionOf, store } from "../live/store.js";
import { useState } from "../vendor/preact.js";
import { Band } from "../widgets/against-normal.js";
import { Chart } from "../widgets/chart.js";
import { Dialog, openDialog } from "../widgets/dialog.js";
import { instantOf, Options } from "../widgets/fields.js";
import { More, Note, Panel, Pending, Table, When } from "../widgets/parts.js";
import { calendarDay, capital, moment, some } from "../words.js";
import { AddedRisk, askToClose, askToMove, askToPlan } from "./job-dialogs.js";

const PAGE = 20;
const PERIOD_S = 120;
const REPORT_PATIENCE_MS = 150_000;

function JobBars({ jobs, period: [first, last] }) {
  const share = (time) => 100 * Math.min(Math.max((time - first) / (last - first), 0), 1);
  const bar = (job) => {
    const [left, right] = [
      share(timeOf(job.start)),
      job.end && job.state !== "overdue" ? share(timeOf(job.end)) : 100,
    ];
    const beside = left > 50 ? { right: `${100 - left}%` } : { left: `${left}%` };
    return html`
      <li key=${job.id}>
        <i class=${job.state} style=${{ left: `${left}%`, width: `${right - left}%` }}></i>
        <span style=${beside}>${job.title || job.id}</span>
      </li>`;
  };
  return html`<ul class="job-bars" aria-label="Jobs on the chart">${jobs.map(bar)}</ul>`;
}

function Profile({ profile, mode }) {
  const { past, planned, measure, tolerable_per_year: tolerable } = profile.modes[mode];
  const joined = (key) => [...(past?.[key] ?? []), ...(planned?.[key] ?? [])];
  const [origin, period] = [originOf(profile.now), [timeOf(profile.start), timeOf(profile.end)]];
  const lines = [
    { p: joined("baseline"), ink: "quiet", dash: [3, 3] },
    { p: joined("value"), ink: "ink" },
  ];
  const unit = measure === "probability" ? "Probability" : "Events a year";
  const gap = ({ start, end, why }) =>
    `${moment(timeOf(start))} to ${moment(timeOf(end))} (${why.replace(/\.$/, "")})`;
  return html`
    <${Chart} times=${joined("age_s").map((age) => origin + age)} lines=${lines} period=${period} marks=${[]}
      threshold=${tolerable} thresholdName="tolerable yearly mean" isLog description="${unit} against time" />
    <${JobBars} jobs=${profile.jobs} period=${period} />
    <${Note}>
      ${unit}; the dotted line is normal.
      ${profile.gaps.length > 0 && ` The record may be incomplete: ${some(profile.gaps.map(gap))}.`}
    <//>`;
}

function askForReport(plant) {
  async function submit({ from, to }) {
    const asked = { format: "html", timezone: Intl.DateTimeFormat().resolvedOptions().timeZone };
    if (from) asked.from = instantOf(from);
    if (to) asked.to = instantOf(to);
    const signal = AbortSignal.timeout(REPORT_PATIENCE_MS);
    const href = URL.createObjectURL(await (await request(below(plant, "report", asked), { signal })).blob());
    Object.assign(document.createElement("a"), {
      href,
      download: `${plant}-${calendarDay(now())}.html`,
    }).click();
    setTimeout(() => URL.revokeObjectURL(href), REPORT_PATIENCE_MS);
  }
  openDialog(html`
    <${Dialog} title="Report of the risk run on ${plant}" confirm="Save the report" submit=${submit}>
      <label>From (empty for 30 days back) <input type="datetime-local" name="from"
        max="9999-12-31T23:59" /></label>
      <label>To (empty for now) <input type="datetime-local" name="to" max="9999-12-31T23:59" /></label>
    <//>`);
}

function Timeline({ plant, model }) {
  const modes = rankedModes().flatMap((row) => (row.plant === plant ? [row.mode] : []));
  const [mode, setMode] = useState(modes[0]);
  const query = useQuery(mode, revisionOf(plant), () => get(below(plant.id, "profile", { mode })), PERIOD_S);
  const tools = html`
    <select aria-label="Hazard" value=${mode} onChange=${(event) => setMode(event.target.value)}>
      <${Options} options=${modes.toSorted().map((name) => [name, model.label(name)])} />
    </select>
    <button onClick=${() => askForReport(plant.id)}>The month's report…</button>`;
  return html`
    <${Panel} title="The past month and the weeks ahead" name="timeline" tools=${tools}>
      ${
        query.data
          ? html`<${Profile} profile=${query.data} mode=${mode} />`
          : html`<${Pending} query=${query} />`
      }
    <//>`;
}

function Jobs({ plant, model, schedule }) {
  const [most, setMost] = useState(PAGE);
  const query = useQuery(plant.id, revisionOf(plant), () => get(below(plant.id, "work")), 10);
  const bands = new Map(schedule?.jobs.map((job) => [job.id, job.band]));
  const changes = (job) => html`
    <div class="choice">
      <button onClick=${() => askToMove(plant.id, job)}>Move…</button>
      <button onClick=${() => askToClose(plant.id, job)}>${job.state === "planned" ? "Cancel…" : "Close…"}</button>
    </div>`;
  const row = (job) => html`
    <tr key=${job.id}>
      <th scope="row">${job.id} ${job.title}</th>
      <td>${some(job.modes.map(model.label))}</td>
      <td><${When} date=${job.start} /></td>
      <td>${job.end ? html`<${When} date=${job.end} />` : "Not planned"}</td>
      <td>${job.state === "overdue" ? html`<b>Overdue</b>` : capital(job.state)}</td>
      <td>${bands.has(job.id) && html`<${Band} band=${bands.get(job.id)} />`}</td>
      <td>${store.mayOperate && changes(job)}</td>
    </tr>`;
  const jobs = query.data?.jobs;
  const heads = ["Job", "Takes out", "Start", "End", "State", "Band alone", "Change"];
  const tools = store.mayOperate && html`<button onClick=${() => askToPlan(plant.id)}>Plan a job…</button>`;
  return html`
    <${Panel} title="Plan of work" tools=${tools}>
      ${
        !jobs
          ? html`<${Pending} query=${query} />`
          : jobs.length
            ? html`<${Table} heads=${heads}>${jobs.slice(0, most).map(row)}<//>`
            : html`<${Note}>No job is planned or running.<//>`
      }
      <${More} shown=${most} total=${jobs?.length} show=${() => setMost(most + 5 * PAGE)} />
    <//>`;
}

export function Work({ plant, model }) {
  const schedule = useQuery(plant.id, revisionOf(plant), () => get(below(plant.id, "work/risk")), PERIOD_S);
  return html`
    <div class="stack">
      <${Timeline} plant=${plant} model=${model} />
      <${Jobs} plant=${plant} model=${model} schedule=${schedule.data} />
      <${Panel} title="What the plan adds"><${AddedRisk} model=${model} query=${schedule} /><//>
    </div>`;
}
