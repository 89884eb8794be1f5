// Every plant's alarms, always in view.

import { classes, html } from "../html.js";
import { secondsTo } from "../live/clock.js";
import { isStale } from "../live/health.js";
import { modelOf } from "../live/models.js";
import { needsAcknowledging, rankedAlarms } from "../live/ranking.js";
import { store } from "../live/store.js";
import { link, route } from "../route.js";
import { useState } from "../vendor/preact.js";
import { Budget, Increase } from "../widgets/against-normal.js";
import { BestPlan } from "../widgets/best-plan.js";
import { Choice, Level, More, Note, Ticker, When } from "../widgets/parts.js";
import { useSteady } from "../widgets/steady.js";
import { capital, figure, noDanger, some } from "../words.js";
import { AlarmGroups, reasonOf, hasModePage } from "./alarm-groups.js";
import { acknowledge, askToAcknowledge, askToShelve, unshelve } from "./alarm-handling.js";
import { Sound } from "./sound.js";

const PAGE = 30;

const keyOf = (alarm) => `${alarm.plant}/${alarm.alarm}`;

function Outlook({ kind, risk }) {
  const date = risk.danger_date;
  if (kind === "increase") return html`<${Increase} risk=${risk} />`;
  if (kind === "budget") return risk.budget_date ? html`<${Budget} risk=${risk} />` : "Within its budget";
  if (!date) return `Danger: ${noDanger(risk).toLowerCase()}`;
  return secondsTo(date) > 0
    ? html`Danger in <${Ticker} date=${date} />`
    : html`<b>In danger</b> since <${When} date=${date} />`;
}

/** The report is as old as the alarm's last change, so the figures come from the mode's own risk. */
function Finding({ alarm }) {
  const risk = store.plants.get(alarm.plant)?.risks.get(alarm.mode);
  if (!risk || ["unassessed", "overdue", "safeguard"].includes(alarm.kind))
    return html`<p class="summary">${alarm.summary}</p>`;
  const [model, date] = [modelOf(alarm.plant), risk.danger_date];
  // The report of an alarm that has cleared lists the faults of now, which did not raise it.
  const why = alarm.level === "none" ? "No longer applies" : some(alarm.why.map(reasonOf));
  return html`
    <p class="line due">
      ${alarm.kind === "criticity" && `Criticity ${figure(risk.criticity)} · `}
      <${Outlook} kind=${alarm.kind} risk=${risk} />
    </p>
    <p class="line" title=${why}>
      <span class="quiet">Why</span> ${why || (date ? "No diagnosis: the priors alone" : "–")}
    </p>
    <p class="advice">
      <span class="quiet">Do</span> <span><${BestPlan} risk=${risk} model=${model} /></span>
    </p>
    ${alarm.guidance && html`<p class="guidance">${alarm.guidance}</p>`}`;
}

function State({ alarm }) {
  if (alarm.gone) return "Has left this list";
  if (alarm.state === "shelved") return html`Shelved until <${When} date=${alarm.shelved_until} />`;
  if (alarm.state === "returned") return "Back to normal";
  const by = alarm.change === "acknowledged" && alarm.by !== "anonymous" && alarm.by;
  return capital(alarm.state) + (by ? ` by ${by}` : "");
}

function Card({ alarm }) {
  const title = alarm.mode ? alarm.label || alarm.mode : capital(alarm.kind.replaceAll("_", " "));
  const [isShelved, waits] = [alarm.state === "shelved", needsAcknowledging(alarm) && !alarm.gone];
  const hasPage = hasModePage(alarm);
  const isElsewhere = route().plant !== null && route().plant !== alarm.plant;
  // A disabled button would drop the keyboard's focus.
  const button = (text, isOn, act, name) =>
    html`
      <button class=${isOn && name} aria-disabled=${!isOn} onClick=${() => isOn && act(alarm, title)}>
        ${text}
      </button>`;
  return html`
    <li class=${classes("alarm", alarm.level, alarm.state, alarm.gone && "gone")}
      aria-label="${alarm.plant}: ${title}">
      <header>
        ${
          alarm.level === "none"
            ? html`<span class="level quiet">Was ${alarm.previous_level}</span>`
            : html`
              <${Level} level=${alarm.level} blinks=${alarm.state === "unacknowledged" && !alarm.gone} />`
        }
        <span class="line">${alarm.plant}</span>
        <${When} date=${alarm.level_since} />
      </header>
      ${isElsewhere && html`<p class="quiet">On another plant: <b>${alarm.plant}</b></p>`}
      <h3 class="line" title=${title}>
        <a href=${hasPage ? link(alarm.plant, "mode", alarm.mode) : link(alarm.plant)}>${title}</a>
      </h3>
      <${Finding} alarm=${alarm} />
      <footer>
        <span class="state"><${State} alarm=${alarm} /></span>
        ${store.mayOperate && isShelved && button("Unshelve", !alarm.gone, unshelve)}
        ${store.mayOperate && !isShelved && button("Shelve…", !alarm.gone, askToShelve)}
        ${store.mayOperate && !isShelved && button("Acknowledge", waits, acknowledge, "primary")}
      </footer>
    </li>`;
}

export function AlarmList() {
  const [tab, setTab] = useState("active");
  const [most, setMost] = useState(PAGE);
  const [isCompact, setCompact] = useState(false);
  const all = rankedAlarms();
  const lists = {
    active: all.filter((alarm) => alarm.state !== "shelved"),
    waiting: all.filter(needsAcknowledging),
    shelved: all.filter((alarm) => alarm.state === "shelved"),
  };
  const [shown, handlers] = useSteady(lists[tab].slice(0, most), keyOf, tab);
  const tabs = [
    ["active", "Alarms"],
    ["waiting", "Unacknowledged"],
    ["shelved", "Shelved"],
  ];
  const newest = lists.waiting.reduce(
    (a, b) => (a && a.level_since.time >= b.level_since.time ? a : b),
    null,
  );
  return html`
    <${Choice} label="Which alarms" value=${tab} choose=${setTab}
               options=${tabs.map(([name, text]) => [name, html`${text} <b>${lists[name].length}</b>`])} />
    <div class="choice">
      <button aria-pressed=${isCompact} onClick=${() => setCompact(!isCompact)}>By cause</button>
      <${Sound} isCalledFor=${isStale() || all.some((alarm) => alarm.state === "unacknowledged")} />
    </div>
    <p class="spoken" aria-live="assertive">
      ${newest && `${newest.plant}: ${newest.label || newest.alarm}, ${newest.level}`}
    </p>
    <div class="scroll">
      <ul ...${handlers}>
        ${
          isCompact
            ? html`<${AlarmGroups} alarms=${shown} />`
            : shown.map((alarm) => html`<${Card} key=${keyOf(alarm)} alarm=${alarm} />`)
        }
      </ul>
      ${
        !shown.length &&
        html`
        <${Note}>${isStale() ? "Alarms are unknown while the page is not live." : "None."}<//>`
      }
      <${More} shown=${most} total=${lists[tab].length} show=${() => setMost(most + PAGE)} />
    </div>
    ${
      store.mayOperate &&
      lists.waiting.length > 1 &&
      html`
      <button class="all" onClick=${() => askToAcknowledge(lists.waiting)}>
        Acknowledge all ${lists.waiting.length}…
      </button>`
    }`;
}
