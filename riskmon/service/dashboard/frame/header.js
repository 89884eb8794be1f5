// The two bars at the top. Their height is fixed, so that trouble moves nothing below them.

import { classes, html } from "../html.js";
import { forgetToken } from "../live/api.js";
import { now } from "../live/clock.js";
import { isStale, problems } from "../live/health.js";
import { rankedAlarms, rankedModes } from "../live/ranking.js";
import { store } from "../live/store.js";
import { link } from "../route.js";
import { Dialog, openDialog } from "../widgets/dialog.js";
import { Sign } from "../widgets/parts.js";
import { calendarDay, count, timeOfDay, zone } from "../words.js";

function Tally({ level }) {
  const alarms = rankedAlarms().filter((alarm) => alarm.level === level);
  return html`
    <span class=${classes("tally", !alarms.length && "empty")}>
      <${Sign} level=${level} blinks=${alarms.some((alarm) => alarm.state === "unacknowledged")} />
      <b>${isStale() && !alarms.length ? "?" : alarms.length}</b> ${level}
    </span>`;
}

function signOut() {
  forgetToken();
  location.reload();
}

export const Header = ({ plant }) => html`
  <header class="masthead">
    <nav aria-label="Place">
      <a class="brand" href=${link()}>riskmon</a>
      ${plant && html`<a href=${link()}>All plants</a><span aria-hidden="true">›</span>`}
      <h1>${plant ?? "All plants"}</h1>
    </nav>
    <div class="tallies">
      ${["danger", "critical", "warning"].map((level) => html`<${Tally} level=${level} />`)}
    </div>
    ${
      store.user &&
      html`
      <span class="user">
        ${store.user}${!store.mayOperate && " (view only)"} <button onClick=${signOut}>Sign out</button>
      </span>`
    }
    <span class="clock">
      <small>${calendarDay(now())}</small> ${timeOfDay(now())} <small>${zone()}</small>
    </span>
  </header>`;

const MOST_LISTED = 50;

const Problems = () => html`
  <${Dialog} title="What is wrong with the monitoring">
    ${problems()
      .slice(0, MOST_LISTED)
      .map(({ title, text }) => html`<p class="verbatim"><b>${title}.</b> ${text}</p>`)}
    ${problems().length > MOST_LISTED && html`<p>And ${problems().length - MOST_LISTED} more.</p>`}
    ${!problems().length && html`<p>Nothing, now.</p>`}
  <//>`;

export function HealthStrip() {
  const [first, ...others] = problems();
  const watched = `${count(rankedModes().length, "mode")} monitored in ${count(store.plants.size, "plant")}`;
  return html`
    <div class=${classes("health", first && "troubled")} role="region" aria-label="Health">
      <b role="alert">${first?.title ?? "Live"}</b>
      <span>${first?.text ?? watched}</span>
      ${
        first &&
        html`
        <button onClick=${() => openDialog(html`<${Problems} />`)}>
          ${others.length ? `${others.length} more` : "Details"}
        </button>`
      }
    </div>`;
}
