// A group of alarms, drawn as a card that says why and what to do, or compactly with one line for each.

import { classes, html } from "../html.js";
import { secondsTo } from "../live/clock.js";
import { modelOf } from "../live/models.js";
import { MODE_ALARMS, needsAcknowledging, RISK_ALARMS } from "../live/ranking.js";
import { store } from "../live/store.js";
import { link, route } from "../route.js";
import { Budget, Increase, STRUCK, timesNormal } from "../widgets/against-normal.js";
import { BestPlan, bestStepsOf } from "../widgets/best-plan.js";
import { Button, Level, Sign, Ticker, TimeToDanger, When } from "../widgets/parts.js";
import { capital, figure, noDanger, some } from "../words.js";
import { keyOf, reasonsOf, titleOf } from "./alarm-groups.js";
import { acknowledge, askToAcknowledge, askToShelve, unshelve } from "./alarm-handling.js";

const [MOST_ON_A_CARD, MOST_LINES] = [4, 12];

const blinks = (alarm) => alarm.state === "unacknowledged" && !alarm.gone;
const waitingIn = (alarms) => alarms.filter((alarm) => needsAcknowledging(alarm) && !alarm.gone);
const isElsewhere = ({ plant }) => route().plant !== null && route().plant !== plant;
const plantOf = (alarm) => (isElsewhere(alarm) ? `Other plant: ${alarm.plant}` : alarm.plant);

const addressOf = ({ plant, mode, kind }) =>
  kind === "safeguard"
    ? link(plant, "barriers")
    : MODE_ALARMS.includes(kind)
      ? link(plant, "mode", mode)
      : link(plant);

/** A report is as old as the alarm's last change, so the figures come from the mode's own risk. */
const riskOf = ({ plant, mode, kind }) =>
  RISK_ALARMS.includes(kind) ? store.plants.get(plant)?.risks.get(mode) : undefined;

function Outlook({ kind, risk }) {
  const date = risk.danger_date;
  if (kind === "increase") return html`<${Increase} risk=${risk} />`;
  if (kind === "budget") return risk.budget_date ? html`<${Budget} risk=${risk} />` : "Within its budget";
  if (!date) return `Danger: ${noDanger(risk).toLowerCase()}`;
  return secondsTo(date) > 0
    ? html`Danger in <${Ticker} date=${date} />`
    : html`<b>In danger</b> since <${When} date=${date} />`;
}

function ShortOutlook({ alarm }) {
  const risk = riskOf(alarm);
  if (alarm.level === "none") return "Cleared";
  if (!risk) return alarm.mode && capital(alarm.kind);
  if (alarm.kind === "increase") return risk.struck.length ? STRUCK : timesNormal(risk.increase);
  if (alarm.kind === "budget") return html`<${Budget} risk=${risk} lead="Budget" />`;
  if (alarm.kind === "criticity") return `Criticity ${figure(risk.criticity)}`;
  return html`<${TimeToDanger} risk=${risk} />`;
}

const Line = ({ alarm }) => html`
  <a class=${classes("brief", alarm.gone && "gone")} title=${alarm.summary} href=${addressOf(alarm)}>
    <${Sign} level=${alarm.level} blinks=${blinks(alarm)} />
    <span class="spoken">${capital(alarm.level)}, ${alarm.state}</span>
    <span class="line">${titleOf(alarm)}</span>
    <span class="unbroken"><${ShortOutlook} alarm=${alarm} /></span>
  </a>`;

const Advice = ({ alarm }) => html`
  <p class="advice">
    <span class="quiet">Do</span>
    <span><${BestPlan} risk=${riskOf(alarm)} model=${modelOf(alarm.plant)} /></span>
  </p>`;

const showEach = (rest) => `${rest ? `And ${rest} more of this cause` : "Same cause"}: show each`;

const Guidance = ({ alarm }) => alarm.guidance && html`<p class="guidance">${alarm.guidance}</p>`;

function Finding({ alarm }) {
  const risk = riskOf(alarm);
  if (!risk) return html`<p class="summary">${alarm.summary}</p>`;
  const why = some(reasonsOf(alarm)) || "No diagnosis: the priors alone";
  const check = alarm.symptoms.find((symptom) => symptom.checks.length)?.checks[0].mode;
  return html`
    <p class="line due">
      ${alarm.kind === "criticity" && `Criticity ${figure(risk.criticity)} · `}
      <${Outlook} kind=${alarm.kind} risk=${risk} />
    </p>
    <p class="line" title=${why}><span class="quiet">Why</span> ${why}</p>
    ${check && html`<p>Check first: <b>${modelOf(alarm.plant).label(check)}</b></p>`}
    <${Advice} alarm=${alarm} />
    <${Guidance} alarm=${alarm} />`;
}

/** Each of the others says only what those above it have not. */
function SameCause({ alarms, split }) {
  const shown = alarms.slice(0, MOST_ON_A_CARD);
  const isFirst = (alarm, valueOf) => shown.find((each) => valueOf(each) === valueOf(alarm)) === alarm;
  const stepsOf = (alarm) => bestStepsOf(riskOf(alarm));
  const other = (alarm) => html`
    <${Line} alarm=${alarm} />
    ${stepsOf(alarm) && isFirst(alarm, stepsOf) && html`<${Advice} alarm=${alarm} />`}
    ${isFirst(alarm, (each) => each.guidance) && html`<${Guidance} alarm=${alarm} />`}`;
  return html`
    <div class="same-cause">
      ${shown.slice(1).map(other)}
      <button onClick=${split}>${showEach(alarms.length - shown.length)}</button>
    </div>`;
}

function State({ alarm }) {
  if (alarm.gone) return "Has left this list";
  if (alarm.state === "shelved") return html`Shelved until <${When} date=${alarm.shelved_until} />`;
  if (alarm.state === "returned") return "Back to normal";
  const by = alarm.change === "acknowledged" && alarm.by !== "anonymous" && alarm.by;
  return capital(alarm.state) + (by ? ` by ${by}` : "");
}

/** Alarms are shelved one at a time. One click acknowledges only what the card has room to show. */
function Handling({ alarms }) {
  const [[alarm], waiting, isOne] = [alarms, waitingIn(alarms), alarms.length === 1];
  if (alarm.state === "shelved")
    return isOne && html`<${Button} isOn=${!alarm.gone} act=${() => unshelve(alarm)}>Unshelve<//>`;
  const [isOn, asks] = [waiting.length > 0, alarms.length > MOST_ON_A_CARD];
  return html`
    ${isOne && html`<${Button} isOn=${!alarm.gone} act=${() => askToShelve(alarm)}>Shelve…<//>`}
    <div class="choice">
      <${Button} class=${isOn && "primary"} isOn=${isOn}
        act=${() => (asks ? askToAcknowledge : acknowledge)(waiting)}>
        Acknowledge${!isOne && ` ${waiting.length || alarms.length}`}${asks && "…"}
      <//>
      <${Button} aria-label="Acknowledge with a note…" title="Acknowledge with a note" isOn=${isOn}
        act=${() => askToAcknowledge(waiting)}>✎<//>
    </div>`;
}

/** `split` gives each alarm of the group a card of its own. */
export function Card({ alarms, split }) {
  const [alarm] = alarms;
  const title = titleOf(alarm);
  return html`
    <li class=${classes("alarm", alarm.level, alarm.state, alarms.every((each) => each.gone) && "gone")}
      aria-label="${alarm.plant}: ${title}">
      <header>
        ${
          alarm.level === "none"
            ? html`<span class="level quiet">Was ${alarm.previous_level}</span>`
            : html`<${Level} level=${alarm.level} blinks=${blinks(alarm)} />`
        }
        <span class="line" title=${alarm.plant}>${plantOf(alarm)}</span>
        <${When} date=${alarm.level_since} />
      </header>
      <h3 class="line" title=${title}><a href=${addressOf(alarm)}>${title}</a></h3>
      <${Finding} alarm=${alarm} />
      ${alarms.length > 1 && html`<${SameCause} alarms=${alarms} split=${split} />`}
      <footer>
        <span class="state"><${State} alarm=${alarm} /></span>
        ${store.mayOperate && html`<${Handling} alarms=${alarms} />`}
      </footer>
      ${alarm.comment && html`<p class="line quiet" title=${alarm.comment}>Note: ${alarm.comment}</p>`}
    </li>`;
}

export function CompactCard({ alarms, split }) {
  const [[first], waiting] = [alarms, waitingIn(alarms)];
  const title = [plantOf(first), some(reasonsOf(first))].filter(Boolean).join(" · ");
  return html`
    <li class="alarm compact ${first.level}" aria-label=${title}>
      <div class="brief">
        <h3>${title}</h3>
        ${
          store.mayOperate &&
          html`
          <${Button} aria-label="Acknowledge ${waiting.length}…" title="Acknowledge"
            isOn=${waiting.length > 0} act=${() => askToAcknowledge(waiting)}>✓<//>`
        }
      </div>
      ${alarms.slice(0, MOST_LINES).map((alarm) => html`<${Line} key=${keyOf(alarm)} alarm=${alarm} />`)}
      ${
        alarms.length > MOST_LINES &&
        html`<button onClick=${split}>${showEach(alarms.length - MOST_LINES)}</button>`
      }
    </li>`;
}
