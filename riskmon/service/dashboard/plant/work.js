// The Work view: the chart of the weeks around now, the plan of work, and the month's report.

import { html } from "../html.js";
import { below, get, request } from "../live/api.js";
import { now } from "../live/clock.js";
import { useQuery } from "../live/query.js";
import { rankedModes } from "../live/ranking.js";
import { revisionOf, store } from "../live/store.js";
import { useState } from "../vendor/preact.js";
import { Band } from "../widgets/against-normal.js";
import { Dialog, openDialog } from "../widgets/dialog.js";
import { Instant, instantOf, Options } from "../widgets/fields.js";
import { Note, Panel, Pending, Table, usePaging, When } from "../widgets/parts.js";
import { calendarDay, capital, some, timeZone } from "../words.js";
import { AddedRisk } from "./added-risk.js";
import { askToClose, askToMove, askToPlan, askToUpload } from "./job-dialogs.js";
import { Profile } from "./profile.js";

const PAGE = 20;
const PERIOD_S = 120;
const REPORT_PATIENCE_MS = 150_000;

function askForReport(plant) {
  async function submit({ from, to }) {
    const asked = { format: "html", timezone: timeZone() };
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
      <${Instant} label="From (empty for 30 days back)" name="from" />
      <${Instant} label="To (empty for now)" name="to" />
    <//>`);
}

function Timeline({ plant, model }) {
  const modes = rankedModes().flatMap((row) => (row.plant === plant ? [row.mode] : []));
  const [mode, setMode] = useState(modes[0]);
  const tools = html`
    <select aria-label="Hazard" value=${mode} onChange=${(event) => setMode(event.target.value)}>
      <${Options} options=${modes.toSorted().map((name) => [name, model.label(name)])} />
    </select>
    <button onClick=${() => askForReport(plant.id)}>The month's report…</button>`;
  return html`
    <${Panel} title="The past month and the weeks ahead" name="timeline" tools=${tools}>
      <${Profile} plant=${plant} mode=${mode} />
    <//>`;
}

function Jobs({ plant, model, schedule }) {
  const query = useQuery(plant.id, revisionOf(plant), () => get(below(plant.id, "work")), 10);
  const bands = new Map(schedule?.jobs.map((job) => [job.id, job.band]));
  const changes = (job) => html`
    <div class="choice">
      <button onClick=${() => askToMove(plant.id, job)}>Move…</button>
      <button onClick=${() => askToClose(plant.id, job)}>
        ${job.state === "planned" ? "Cancel…" : "Close…"}
      </button>
    </div>`;
  const row = (job) => html`
    <tr key=${job.id}>
      <th scope="row">${job.id} ${job.title}</th>
      <td>${some(job.modes.map(model.equipment))}</td>
      <td>
        <${When} date=${job.start} /> ${job.end ? html`to <${When} date=${job.end} />` : "with no planned end"}
      </td>
      <td>${job.state === "overdue" ? html`<b>Overdue</b>` : capital(job.state)}</td>
      <td>${bands.has(job.id) && html`<${Band} band=${bands.get(job.id)} />`}</td>
      <td>${store.mayOperate && changes(job)}</td>
    </tr>`;
  const jobs = query.data?.jobs;
  const [shown, more] = usePaging(jobs ?? [], PAGE);
  const heads = ["Job", "Takes out", "When", "State", "Band alone", "Change"];
  const tools =
    store.mayOperate &&
    html`
    <button onClick=${() => askToUpload(plant.id)}>Load a planner's export…</button>
    <button onClick=${() => askToPlan(plant.id)}>Plan a job…</button>`;
  return html`
    <${Panel} title="Plan of work" tools=${tools}>
      ${
        !jobs
          ? html`<${Pending} query=${query} />`
          : jobs.length
            ? html`<${Table} heads=${heads}>${shown.map(row)}<//>`
            : html`<${Note}>No job is planned or running.<//>`
      }
      ${more}
    <//>`;
}

export function Work({ plant, model }) {
  const schedule = useQuery(plant.id, revisionOf(plant), () => get(below(plant.id, "work/risk")), PERIOD_S);
  return html`
    <div class="stack">
      <${Timeline} plant=${plant} model=${model} />
      <${Jobs} plant=${plant} model=${model} schedule=${schedule.data} />
      <${Panel} title="What the plan adds">
        ${
          schedule.data
            ? html`<${AddedRisk} model=${model} plan=${schedule.data} />`
            : html`<${Pending} query=${schedule} />`
        }
      <//>
    </div>`;
}
