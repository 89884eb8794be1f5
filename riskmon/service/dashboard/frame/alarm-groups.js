// The compact list of alarms: one line each, under the cause that they share.

import { classes, html } from "../html.js";
import { needsAcknowledging } from "../live/ranking.js";
import { store } from "../live/store.js";
import { link } from "../route.js";
import { Sign } from "../widgets/parts.js";
import { capital, some } from "../words.js";
import { askToAcknowledge } from "./alarm-handling.js";

export const reasonOf = ({ label, mode, state }) =>
  (label || mode) + (state === "present" ? "" : ` (${state.replaceAll("_", " ")})`);

/** The groups are in the order of their first alarms, so the most urgent comes first. */
function groupsOf(alarms) {
  const groups = new Map();
  for (const alarm of alarms) {
    const reasons = alarm.why.map(reasonOf).sort();
    const cause =
      alarm.level === "none" ? ["Back to normal"] : reasons.length ? reasons : ["No reported cause"];
    const key = JSON.stringify([alarm.plant, cause]);
    if (!groups.has(key)) groups.set(key, { key, title: `${alarm.plant}: ${some(cause)}`, members: [] });
    groups.get(key).members.push(alarm);
  }
  return [...groups.values()];
}

/** The mode of an overdue report or of a failed safeguard need not be monitored, so it may have no page. */
export const hasModePage = (alarm) => Boolean(alarm.mode) && !["overdue", "safeguard"].includes(alarm.kind);

const Line = ({ alarm }) => html`
  <a class=${classes("brief", alarm.gone && "gone")} title=${alarm.summary}
    href=${hasModePage(alarm) ? link(alarm.plant, "mode", alarm.mode) : link(alarm.plant)}>
    <${Sign} level=${alarm.level} blinks=${alarm.state === "unacknowledged" && !alarm.gone} />
    <span class="spoken">${capital(alarm.level)}, ${alarm.state}</span>
    <span class="line">${alarm.label || alarm.mode || alarm.summary}</span>
    <span class="quiet unbroken">${alarm.kind.replaceAll("_", " ")}</span>
  </a>`;

function Group({ title, members }) {
  const waiting = members.filter((alarm) => needsAcknowledging(alarm) && !alarm.gone);
  return html`
    <li class="alarm group ${members[0].level}" aria-label=${title}>
      <h3>${title}</h3>
      ${members.map((alarm) => html`<${Line} key=${alarm.alarm} alarm=${alarm} />`)}
      ${
        store.mayOperate &&
        html`
        <button aria-disabled=${!waiting.length} onClick=${() => waiting.length && askToAcknowledge(waiting)}>
          ${waiting.length ? `Acknowledge ${waiting.length}…` : "Nothing to acknowledge"}
        </button>`
      }
    </li>`;
}

export const AlarmGroups = ({ alarms }) => groupsOf(alarms).map((group) => html`<${Group} ...${group} />`);
