// One plant: its tabs, and the view that the address names.

import { html } from "../html.js";
import { below, get } from "../live/api.js";
import { modelOf } from "../live/models.js";
import { useQuery } from "../live/query.js";
import { rankedModes } from "../live/ranking.js";
import { revisionOf, store } from "../live/store.js";
import { Countdowns } from "../overview/countdowns.js";
import { ModeTable } from "../overview/mode-table.js";
import { link } from "../route.js";
import { Note } from "../widgets/parts.js";
import { HOUR } from "../words.js";
import { Barriers } from "./barriers.js";
import { Actions, Circumstances, Diagnoses, Outages, ProofTests } from "./evidence.js";
import { Handover } from "./handover.js";
import { LoadSharing } from "./load-sharing.js";
import { Log } from "./log.js";
import { ModePage } from "./mode.js";
import { askToReport } from "./reporting.js";
import { Signals } from "./signals.js";
import { Structures } from "./structures.js";
import { Symptoms } from "./symptoms.js";
import { WhatIf } from "./what-if.js";
import { Work } from "./work.js";

function Risks(props) {
  const rows = rankedModes().filter((row) => row.plant === props.plant);
  return html`
    <div class="stack">
      <${Countdowns} rows=${rows} />
      <${Symptoms} ...${props} />
      <div class="pair"><${Diagnoses} ...${props} /><${Actions} ...${props} /></div>
      <div class="abreast">
        <${Outages} ...${props} /><${Circumstances} ...${props} /><${ProofTests} ...${props} />
      </div>
      <${ModeTable} rows=${rows} />
    </div>`;
}

const VIEWS = new Map([
  ["risks", { text: "Risks", View: Risks }],
  ["mode", { text: "Mode", View: ModePage }],
  ["barriers", { text: "Barriers", View: Barriers, applies: (model) => model.hasBarriers }],
  ["work", { text: "Work", View: Work }],
  ["structures", { text: "Structures", View: Structures, applies: (model) => model.structures.size }],
  ["load-sharing", { text: "Load sharing", View: LoadSharing, applies: (model) => model.control }],
  ["what-if", { text: "What if", View: WhatIf }],
  ["signals", { text: "Signals", View: Signals }],
  ["handover", { text: "Handover", View: Handover }],
  ["log", { text: "Log", View: Log }],
]);

export function PlantPage({ plant, view, subject }) {
  const model = modelOf(plant.id);
  const evidence = useQuery(plant.id, revisionOf(plant), () => get(below(plant.id, "evidence")), 10);
  const tabs = [...VIEWS].filter(([, { applies }]) => !applies || applies(model));
  const View = tabs.find(([name]) => name === view)?.[1].View;
  const mode = view === "mode" ? subject : rankedModes().find((row) => row.plant === plant)?.mode;
  const address = (name) => (name === "mode" ? link(plant.id, name, mode ?? "") : link(plant.id, name));
  return html`
    <nav class="tabs" aria-label="Views">
      ${tabs.map(
        ([name, { text }]) => html`
        <a key=${name} href=${address(name)} aria-current=${name === view && "page"}>${text}</a>`,
      )}
      <span class="quiet">Age ${Math.floor(plant.summary.now.age_s / HOUR).toLocaleString("en")} h</span>
      ${store.mayOperate && html`<button onClick=${() => askToReport(plant.id)}>Report a diagnosis…</button>`}
    </nav>
    ${
      View
        ? html`<${View} plant=${plant} model=${model} evidence=${evidence} subject=${subject} />`
        : html`<${Note}>${model.isLoaded ? "This plant has no such view." : "Loading…"}<//>`
    }`;
}
