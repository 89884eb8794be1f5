// Every plant's alarms, always in view.

import { html } from "../html.js";
import { isStale } from "../live/health.js";
import { needsAcknowledging, rankedAlarms } from "../live/ranking.js";
import { store } from "../live/store.js";
import { useState } from "../vendor/preact.js";
import { Choice, Note, usePaging } from "../widgets/parts.js";
import { useSteady } from "../widgets/steady.js";
import { Card, CompactCard } from "./alarm-cards.js";
import { keyOf, useGroups } from "./alarm-groups.js";
import { askToAcknowledge } from "./alarm-handling.js";
import { Sound } from "./sound.js";

const PAGE = 30;

export function AlarmList() {
  const [tab, setTab] = useState("active");
  const [isGrouped, setGrouped] = useState(true);
  const [isCompact, setCompact] = useState(false);
  const all = rankedAlarms();
  const lists = {
    active: all.filter((alarm) => alarm.state !== "shelved"),
    waiting: all.filter(needsAcknowledging),
    shelved: all.filter((alarm) => alarm.state === "shelved"),
  };
  const [shown, handlers, isHeld] = useSteady(lists[tab], keyOf, tab);
  const groups = useGroups(shown, isHeld);
  const cards = isGrouped ? groups : shown.map((alarm) => [alarm]);
  const [first, more] = usePaging(cards, PAGE);
  const card = (alarms) => html`
    <${isCompact ? CompactCard : Card} key=${keyOf(alarms[0])} alarms=${alarms}
      split=${() => setGrouped(false)} />`;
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
      <button aria-pressed=${isGrouped} onClick=${() => setGrouped(!isGrouped)}>By cause</button>
      <button aria-pressed=${isCompact} onClick=${() => setCompact(!isCompact)}>Compact</button>
      <${Sound} isCalledFor=${isStale() || all.some((alarm) => alarm.state === "unacknowledged")} />
    </div>
    <p class="spoken" aria-live="assertive">
      ${newest && `${newest.plant}: ${newest.label || newest.alarm}, ${newest.level}`}
    </p>
    <div class="scroll">
      <ul ...${handlers}>${first.map(card)}</ul>
      ${
        !shown.length &&
        html`
        <${Note}>${isStale() ? "Alarms are unknown while the page is not live." : "None."}<//>`
      }
      ${more}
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
