// For a change of shift: what has changed since a given time, what is out, and what falls due.

import { titleOf } from "../frame/alarm-groups.js";
import { html } from "../html.js";
import { below, get } from "../live/api.js";
import { now, secondsTo, timeOf } from "../live/clock.js";
import { useQuery } from "../live/query.js";
import { revisionOf } from "../live/store.js";
import { useState } from "../vendor/preact.js";
import { Note, Panel, Pending, When } from "../widgets/parts.js";
import { calendarDay, DAY, HOUR, MINUTE, moment, timeOfDay } from "../words.js";
import { alarmOf, reportOf, subjectOf } from "./log.js";

const SHIFT = 12 * HOUR;
const AHEAD = 7 * DAY;
const MOST = 200;

/** `lines` are [date, text] pairs. */
function Dated({ title, tools, query, lines, none, children }) {
  const row = ([date, text]) =>
    html`<li><span class="unbroken"><${When} date=${date} /></span><div>${text}</div></li>`;
  return html`
    <${Panel} title=${title} tools=${tools}>
      ${
        !lines
          ? html`<${Pending} query=${query} />`
          : lines.length
            ? html`<ul class="rows">${lines.toSorted(([a], [b]) => timeOf(a) - timeOf(b)).map(row)}</ul>`
            : html`<${Note}>${none}<//>`
      }
      ${children}
    <//>`;
}

function Changes({ plant, model }) {
  const [first] = useState(() => `${calendarDay(now() - SHIFT)}T${timeOfDay(now() - SHIFT).slice(0, 5)}`);
  const [since, setSince] = useState(first);
  const load = () =>
    Promise.all([
      get(below(plant.id, "events", { order: "newest", limit: MOST })),
      get(below(plant.id, "alarm-log", { limit: MOST })),
    ]);
  const query = useQuery(plant.id, revisionOf(plant), load, 10);
  const noted = (text, { comment }) => (comment ? `${text} · ${comment}` : text);
  function event(item) {
    const isDated = Math.abs(timeOf(item.at) - timeOf(item.received)) > MINUTE;
    const report = reportOf(item) + (isDated ? ` from ${moment(timeOf(item.at))}` : "");
    const text = `${subjectOf(item, model)}: ${report}${item.retracted ? " (retracted)" : ""}`;
    return [item.received, noted(text, item)];
  }
  const change = (item) => [item.changed, noted(`Alarm ${item.change}: ${alarmOf(item)}`, item)];
  const isRecent = ([date]) => timeOf(date) >= Date.parse(since || first) / 1000;
  const lists = query.data?.map((page, place) => page.items.map([event, change][place]).filter(isRecent));
  const tools = html`
    <input type="datetime-local" aria-label="Since" value=${since}
      onChange=${({ target }) => setSince(target.value)} />`;
  return html`
    <${Dated} title="Changed since" tools=${tools} query=${query} lines=${lists?.flat()} none="Nothing.">
      ${
        lists?.some((list) => list.length === MOST) &&
        html`<${Note}>There may be earlier changes: see the log.<//>`
      }
    <//>`;
}

const standingOf = ({ diagnoses, observations, outages, circumstances, applied }, plant, model) => [
  ...diagnoses.map(({ mode, since }) => [since, `Fault: ${model.label(mode)}`]),
  ...observations
    .filter(({ state }) => state === "present")
    .map(({ since, label }) => [since, `Symptom: ${label}`]),
  ...outages
    .filter(({ planned }) => !planned)
    .map(({ mode, since }) => [since, `Out of service: ${model.equipment(mode)}`]),
  ...circumstances
    .filter((each) => each.on !== each.default)
    .map(({ circumstance, on, since }) => [since, `${on ? "On" : "Off"}: ${model.label(circumstance)}`]),
  ...Object.entries(applied).map(([action, since]) => [since, `Applied: ${model.actionLabel(action)}`]),
  ...[...plant.alarms.values()]
    .filter(({ state }) => state === "shelved")
    .map((alarm) => [alarm.changed, `Alarm shelved: ${titleOf(alarm)}`]),
];

const dueOf = ({ outages, proof_tests: tests, under_way: underWay }, plant, model) =>
  [
    ...[...plant.risks].flatMap(([mode, risk]) => [
      [risk.danger_date, `Danger: ${model.label(mode)}`],
      [risk.budget_date, `Budget used up: ${model.label(mode)}`],
    ]),
    ...outages.flatMap(({ mode, planned, since, until }) => [
      [planned && since, `Goes out of service: ${model.equipment(mode)}`],
      [until, `Due back in service: ${model.equipment(mode)}`],
    ]),
    ...tests.map(({ mode, due }) => [due, `Proof test: ${model.equipment(mode)}`]),
    ...underWay.map(({ action, ends }) => [ends, `Takes effect: ${model.actionLabel(action)}`]),
  ]
    .filter(([date]) => date && secondsTo(date) < AHEAD)
    .map(([date, text]) => [date, secondsTo(date) > 0 ? text : html`${text} <b>(has passed)</b>`]);

export function Handover({ plant, model, evidence }) {
  const { data } = evidence;
  return html`
    <div class="stack">
      <div class="pair">
        <${Dated} title="Out or not as usual" query=${evidence} lines=${data && standingOf(data, plant, model)}
          none="Nothing is reported." />
        <${Dated} title="Due within 7 days" query=${evidence} lines=${data && dueOf(data, plant, model)}
          none="Nothing falls due." />
      </div>
      <${Changes} plant=${plant} model=${model} />
    </div>`;
}
