// The points to watch, and the repairs that help most.

import { html } from "../html.js";
import { below, get } from "../live/api.js";
import { useQuery } from "../live/query.js";
import { store } from "../live/store.js";
import { useState } from "../vendor/preact.js";
import { More, Note, Panel, Pending } from "../widgets/parts.js";
import { useSteady } from "../widgets/steady.js";
import { figure, probability } from "../words.js";
import { askToReport } from "./reporting.js";

const PAGE = 4;

function Ranking({ title, query, items, none, row }) {
  const [most, setMost] = useState(PAGE);
  const [shown, handlers] = useSteady(items?.slice(0, most) ?? [], (item) => item.mode);
  return html`
    <${Panel} title=${title}>
      <ol class="rows" ...${handlers}>
        ${shown.map((item) => html`<li key=${item.mode} class=${item.gone && "gone"}>${row(item)}</li>`)}
      </ol>
      ${!items ? html`<${Pending} query=${query} />` : !shown.length && html`<${Note}>${none}<//>`}
      <${More} shown=${most} total=${items?.length} show=${() => setMost(most + 5 * PAGE)} />
    <//>`;
}

export function Watch({ model, mode, assessment }) {
  const row = ({ mode: name, safe_when: safeWhen, importance }) => html`
    <div>${model.label(name)} <span class="quiet unbroken">safe when ${safeWhen}</span></div>
    <span class="unbroken" title="Birnbaum importance">
      <span class="quiet">importance</span> ${figure(Math.abs(importance))}</span>`;
  return html`<${Ranking} title="Points to watch" query=${assessment}
    items=${assessment.data?.modes[mode].watch}
                          row=${row} none="The outcome hangs on nothing else." />`;
}

export function Repairs({ plant, model, mode, version }) {
  const query = useQuery(mode, version, () => get(below(plant.id, "restoration", { mode })));
  const change = (repair) => `${probability(repair.mean_before, 2)} → ${probability(repair.mean_after, 2)}`;
  const effect = (repair) =>
    repair.averts_danger
      ? "Averts the danger"
      : repair.reduction === 0
        ? "No help alone"
        : html`${repair.reduction < 0 ? "Worse: mean" : "Mean"} p <span class="unbroken">${change(repair)}
          </span>`;
  const row = (repair) => html`
    <div>${model.label(repair.mode)}<p class="quiet">${effect(repair)}</p></div>
    ${
      store.mayOperate &&
      html`
      <button onClick=${() => askToReport(plant.id, repair.mode, "repaired")}>Repaired…</button>`
    }`;
  return html`<${Ranking} title="Repairs that help most" query=${query} items=${query.data?.items} row=${row}
                          none="No fault below this mode is reported." />`;
}
