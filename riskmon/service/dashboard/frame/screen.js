// The frame that every view sits in: header, health strip, the view itself, and the alarms.

import { classes, html } from "../html.js";
import { isDoubted, isStale } from "../live/health.js";
import { needsAcknowledging, rankedAlarms } from "../live/ranking.js";
import { store } from "../live/store.js";
import { Overview } from "../overview/overview.js";
import { PlantPage } from "../plant/page.js";
import { route } from "../route.js";
import { useErrorBoundary, useLayoutEffect, useRef } from "../vendor/preact.js";
import { CurrentDialog } from "../widgets/dialog.js";
import { Note } from "../widgets/parts.js";
import { AlarmList } from "./alarms.js";
import { Header, HealthStrip } from "./header.js";
import { SignIn } from "./sign-in.js";

/** A fault in one view must neither freeze it unnoticed nor take the alarms down. */
function Guarded({ children }) {
  const [error] = useErrorBoundary((fault) => console.error(fault));
  return error
    ? html`<p class="note failure">This part cannot be drawn: ${String(error)}. Reload the page.</p>`
    : children;
}

function View({ plant, view, subject }) {
  if (store.link === "locked") return html`<${SignIn} />`;
  if (!store.connection) return html`<${Note}>No figures yet.<//>`;
  if (!plant) return html`<${Overview} />`;
  if (!store.plants.get(plant)?.summary)
    return html`<${Note}>The daemon has no figures for a plant called “${plant}”.<//>`;
  return html`<${PlantPage} plant=${store.plants.get(plant)} view=${view} subject=${subject} />`;
}

export function Screen() {
  const place = route();
  const [main, alarms, opened] = [useRef(), useRef(), useRef(location.hash)];
  const waiting = rankedAlarms().filter(needsAcknowledging).length;
  const title = [isStale() && "NOT LIVE", waiting && `${waiting} to acknowledge`, place.plant, "riskmon"];
  document.title = title.filter(Boolean).join(" · ");
  useLayoutEffect(() => {
    main.current.scrollTo(0, 0);
    if (opened.current !== null && opened.current === location.hash) return;
    opened.current = null;
    main.current.focus();
  }, [location.hash]);

  const trust = isStale() ? "stale" : isDoubted(store.plants.get(place.plant)) && "doubted";
  return html`
    <div class=${classes("screen", trust)}>
      <button class="skip" onClick=${() => alarms.current.focus()}>Go to the alarms</button>
      <${Header} plant=${place.plant} />
      <${HealthStrip} />
      <main ref=${main} tabindex="-1"><${Guarded} key=${location.hash}><${View} ...${place} /><//></main>
      <aside ref=${alarms} tabindex="-1" aria-label="Alarms"><${Guarded}><${AlarmList} /><//></aside>
      <${CurrentDialog} />
    </div>`;
}
