// A plant's journal, what was refused, and who did what to its alarms. The newest first.

import { html } from "../html.js";
import { below, get } from "../live/api.js";
import { timeOf } from "../live/clock.js";
import { useQuery } from "../live/query.js";
import { revisionOf, store } from "../live/store.js";
import { useState } from "../vendor/preact.js";
import { Button, Level, Note, Panel, Pending, Table } from "../widgets/parts.js";
import { calendarDay, capital, inWords, probability, timeOfDay } from "../words.js";
import { askToRetract } from "./reporting.js";

const PAGE = 20;
const EVENT_HEADS = [
  "Received",
  "Subject",
  "Report",
  "In effect from",
  "Source, sender",
  "Note",
  "Correction",
];

const stamp = (date) =>
  html`<td><span class="unbroken">${calendarDay(timeOf(date))}</span> ${timeOfDay(timeOf(date))}</td>`;

/** Only the first page follows the plant: an older one holds still while it is read. */
function Paged({ title, version, address, heads, row }) {
  const [offset, setOffset] = useState(0);
  const query = useQuery(
    offset,
    offset || version,
    () => get(address({ limit: PAGE, offset })),
    offset ? 3600 : 30,
  );
  const { total = 0, items } = query.data ?? {};
  const turn = (text, isOn, to) => html`<${Button} isOn=${isOn} act=${() => setOffset(to)}>${text}<//>`;
  const tools = html`
    <span class="quiet">
      ${items?.length > 0 && `${offset + 1}–${offset + items.length} of ${total.toLocaleString("en")}`}
    </span>
    <div class="choice">
      ${turn("Newer", offset > 0, offset - PAGE)}${turn("Older", offset + PAGE < total, offset + PAGE)}
    </div>`;
  return html`
    <${Panel} title=${title} tools=${tools}>
      ${
        !items
          ? html`<${Pending} query=${query} />`
          : items.length
            ? html`<${Table} heads=${heads}>${items.map((item) => html`<tr>${row(item)}</tr>`)}<//>`
            : html`<${Note}>Nothing yet.<//>`
      }
    <//>`;
}

export function subjectOf({ mode, state, action, circumstance, observed, retract }, model) {
  if (action !== null) return model.actionLabel(action);
  if (retract !== null) return `Event ${retract}`;
  if (["out_of_service", "in_service", "tested"].includes(state)) return model.equipment(mode);
  const name = mode ?? circumstance ?? observed;
  return typeof name === "string" ? model.label(name) : JSON.stringify(name);
}

export function reportOf({ state, load, observed, retract, probability: p }) {
  if (retract !== null) return "Retraction";
  if (state === null) return `Load ${load}`;
  const text = inWords(observed === null ? state : `observed ${state}`);
  return p === null ? text : `${text} (${probability(p)} sure)`;
}

export const alarmOf = ({ mode, label, kind, summary }) => (mode ? `${label || mode} (${kind})` : summary);

export function Log({ plant, model }) {
  function retraction(item) {
    const ask = () => askToRetract(plant.id, item.seq, `${subjectOf(item, model)}: ${reportOf(item)}`);
    return html`<button onClick=${ask}>Retract…</button>`;
  }
  const event = (item) => html`
    ${stamp(item.received)}
    <td>${subjectOf(item, model)}</td>
    <td>${item.retracted ? html`<s>${reportOf(item)}</s> Retracted` : reportOf(item)}</td>
    ${stamp(item.at)}<td>${[item.source, item.by ?? "MQTT"].filter(Boolean).join(", ")}</td>
    <td>${item.comment}</td>
    <td>${store.mayOperate && !item.retracted && item.retract === null && retraction(item)}</td>`;
  const change = (item) => html`
    ${stamp(item.changed)}
    <td title=${item.summary}>${alarmOf(item)}</td>
    <td>${capital(item.change)}</td>
    <td><${Level} level=${item.level} /></td><td>${item.by}</td><td>${item.comment}</td>`;
  const refusal = (item) => html`
    ${stamp(item.received)}<td>${item.reason}</td><td><code>${item.event}</code></td>
    <td>${item.by ?? item.topic}</td>`;
  const changes = [...plant.alarms.values()].reduce((sum, alarm) => sum + alarm.sequence, 0);
  return html`
    <div class="stack">
      <${Paged} title="Events" version=${revisionOf(plant)} row=${event}
                address=${(page) => below(plant.id, "events", { order: "newest", ...page })}
                heads=${EVENT_HEADS} />
      <${Paged} title="Refused" version="${revisionOf(plant)}/${changes}" row=${refusal}
                address=${(page) => below(plant.id, "refusals", page)}
                heads=${["Received", "Reason", "What was sent", "Sent by or on"]} />
      <${Paged} title="Alarm changes" version="${revisionOf(plant)}/${changes}" row=${change}
                address=${(page) => below(plant.id, "alarm-log", page)}
                heads=${["Time", "Alarm", "Change", "Level", "By", "Comment"]} />
    </div>`;
}
