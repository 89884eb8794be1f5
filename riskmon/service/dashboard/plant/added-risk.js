// What a plan of work adds to each hazard, and what difference a change to it would make.

import { html } from "../html.js";
import { Band } from "../widgets/against-normal.js";
import { Caveats, Note, Table, usePaging, When } from "../widgets/parts.js";
import { figure, some } from "../words.js";

const PAGE = 6;
const MOST_OVERLAPS = 3;
/**
 * Two plans are weighed a moment apart, in which a running job has moved on. Less than this share is no
 * change.
 */
const SAME = 0.001;

const amount = (value, { measure }) =>
  `${figure(value)} ${measure === "probability" ? "probability × years" : "events"}`;

const budgetOf = ({ budget_date: date, risk_budget: limit }) =>
  date ? html`<b>Used up</b> at <${When} date=${date} />` : limit ? "Kept" : "None set";

function difference(was, risk) {
  const [before, after] = [was?.added ?? 0, risk?.added ?? 0];
  if (Math.abs(after - before) <= SAME * Math.abs(before)) return "None";
  return html`<b>${after > before ? "▲ +" : "▼ −"}${amount(Math.abs(after - before), risk ?? was)}</b>`;
}

const Overlap = ({ overlap: { jobs, start } }) => html`
  <${Note}>
    ${some(jobs, 5)} overlap from <${When} date=${start} />, and add more together than they would apart.
  <//>`;

/** With the `current` plan, `plan` is that after a change, and the hazards that it moves most come first. */
export function AddedRisk({ model, plan, current }) {
  const [before, after] = [current, plan].map((each) => new Map(Object.entries(each?.modes ?? {})));
  const shift = (mode) => Math.abs((after.get(mode)?.added ?? 0) - (before.get(mode)?.added ?? 0));
  const hazards = [...new Set([...after.keys(), ...before.keys()])];
  const breaks = (mode) => Boolean(after.get(mode)?.budget_date);
  hazards.sort((a, b) => breaks(b) - breaks(a) || (current ? shift(b) - shift(a) : 0));
  const [shown, more] = usePaging(hazards, PAGE);
  const row = (mode) => {
    const risk = after.get(mode);
    return html`
      <tr key=${mode}>
        <th scope="row">${model.label(mode)}</th>
        ${current && html`<td class="supposed unbroken">${difference(before.get(mode), risk)}</td>`}
        <td class="unbroken">${risk ? amount(risk.added, risk) : "Nothing"}</td>
        <td>${risk ? html`<${Band} band=${risk.band} />` : "–"}</td><td>${risk ? budgetOf(risk) : "–"}</td>
      </tr>`;
  };
  const { overlaps } = plan;
  const amounts = current ? ["Difference", "The plan then adds"] : ["The plan adds"];
  return html`
    ${
      hazards.length
        ? html`
          <${Table} heads=${["Hazard", ...amounts, "Worst band", "Budget"]}>
            ${shown.map(row)}
          <//>`
        : html`<${Note}>No job with a planned end ahead bears on a hazard.<//>`
    }
    ${more}
    ${overlaps.slice(0, MOST_OVERLAPS).map((overlap) => html`<${Overlap} overlap=${overlap} />`)}
    ${overlaps.length > MOST_OVERLAPS && html`<${Note}>There are ${overlaps.length} such overlaps.<//>`}
    <${Caveats} texts=${plan.warnings} />`;
}
