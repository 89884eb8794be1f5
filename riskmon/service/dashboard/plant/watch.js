// The points to watch, and the repairs that help most.

import { html } from "../html.js";
import { below, get } from "../live/api.js";
import { useQuery } from "../live/query.js";
import { store } from "../live/store.js";
import { Panel, Rows } from "../widgets/parts.js";
import { figure, probability } from "../words.js";
import { askToReport } from "./reporting.js";

const PAGE = 4;

const Ranking = ({ title, tools, ...list }) => html`
  <${Panel} title=${title} tools=${tools}><${Rows} ...${list} page=${PAGE} keyOf=${(item) => item.mode} /><//>`;

/** An importance is drawn as a bar against the highest, since as a number it reads like a probability. */
export function Watch({ model, mode, assessment }) {
  const items = assessment.data?.modes[mode].watch;
  const most = items?.reduce((top, { importance }) => Math.max(top, Math.abs(importance)), 0);
  const row = ({ mode: name, safe_when: safeWhen, importance }) => html`
    <div>${model.label(name)} <span class="quiet unbroken">safe when ${safeWhen}</span></div>
    <meter value=${Math.abs(importance) / (most || 1)} aria-label="Influence"
      title="Birnbaum importance ${figure(Math.abs(importance))}"></meter>`;
  return html`
    <${Ranking} title="Points to watch" tools=${html`<span class="quiet">Influence</span>`}
      query=${assessment} items=${items} row=${row} none="The outcome hangs on nothing else." />`;
}

export function Repairs({ plant, model, mode, version }) {
  const query = useQuery(mode, version, () => get(below(plant.id, "restoration", { mode })));
  const change = ({ mean_before: before, mean_after: after }) =>
    html`<span class="unbroken">${probability(before, 2)} → ${probability(after, 2)}</span>`;
  const effect = (repair) =>
    repair.averts_danger
      ? "Averts the danger"
      : repair.reduction === 0
        ? "No help alone"
        : [repair.reduction < 0 ? "Worse: mean p " : "Mean p ", change(repair)];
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
