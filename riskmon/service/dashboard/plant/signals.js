// Each bound signal's value, age and quality. Those that are unknown come first, then the faulty.

import { html } from "../html.js";
import { below, get } from "../live/api.js";
import { useQuery } from "../live/query.js";
import { revisionOf } from "../live/store.js";
import { Search } from "../overview/mode-table.js";
import { useState } from "../vendor/preact.js";
import { More, Note, Panel, Pending, Table } from "../widgets/parts.js";
import { duration } from "../words.js";

const PAGE = 100;
const MOST = 1000;
const PERIOD_S = 2;

function Quality({ signal: { state, fault, reason } }) {
  if (state === "unknown")
    return html`<span class="doubt">? Unknown</span> ${reason}${fault && "; its fault is held"}`;
  return state === "faulty" ? html`<b>Shows a fault</b>` : html`<span class="quiet">Healthy</span>`;
}

export function Signals({ plant, model }) {
  const [search, setSearch] = useState("");
  const [limit, setLimit] = useState(PAGE);
  const load = () => get(below(plant.id, "signals", { search, limit }));
  const query = useQuery(search, `${revisionOf(plant)}/${limit}`, load, PERIOD_S);
  const row = (signal) => html`
    <tr>
      <th scope="row" title=${signal.topic}>${signal.name}</th>
      <td>${model.label(signal.subject)}</td>
      <td class="unbroken">${String(signal.value ?? "–")}</td>
      <td class="unbroken">${signal.age_s === null ? "Not heard" : duration(signal.age_s)}</td>
      <td><${Quality} signal=${signal} /></td>
    </tr>`;
  const { items, total } = query.data ?? {};
  return html`
    <${Panel} title="Signals" tools=${html`<${Search} label="Find a signal" search=${setSearch} />`}>
      ${
        !items
          ? html`<${Pending} query=${query} />`
          : items.length
            ? html`<${Table} heads=${["Signal", "Tells of", "Value", "Age", "Quality"]}>${items.map(row)}<//>`
            : html`<${Note}>${search ? "No signal is found." : "No signal is bound to this plant."}<//>`
      }
      ${
        limit < MOST
          ? html`<${More} shown=${limit} total=${total} show=${() => setLimit(MOST)} />`
          : total > MOST && html`<${Note}>Search to reach the other ${total - MOST}.<//>`
      }
    <//>`;
}
