// The small pieces that every view is made of.

import { classes, html } from "../html.js";
import { secondsTo, timeOf } from "../live/clock.js";
import { useState } from "../vendor/preact.js";
import { capital, duration, moment, noDanger } from "../words.js";
import { useSteady } from "./steady.js";

const LARGEST_STEP = 100;

const SHAPES = {
  danger: ["M6 1h8l5 5v8l-5 5H6l-5-5V6z", "M6.5 6.5l7 7m0-7l-7 7"],
  critical: ["M10 1l9.5 17.5H.5z", "M10 7v6m0 1.5v2"],
  warning: ["M10 .5l9.5 9.5-9.5 9.5L.5 10z", "M10 5.5v5.5m0 1.5v2"],
  none: ["M10 2a8 8 0 100 16 8 8 0 000-16z", "M6 10l3 3 5-6"],
};

/** Each level has its own shape, so that colour is never the only signal. */
export const Sign = ({ level, blinks }) => html`
  <svg class=${classes("symbol", level, blinks && "blinks")} viewBox="0 0 20 20" aria-hidden="true">
    <path d=${SHAPES[level][0]} /><path d=${SHAPES[level][1]} />
  </svg>`;

export const Level = ({ level, blinks }) =>
  level === "none"
    ? html`<span class="level quiet">No alarm</span>`
    : html`<span class="level"><${Sign} level=${level} blinks=${blinks} />${capital(level)}</span>`;

export const Doubt = () => html`<span class="doubt" title="These figures may be wrong">? In doubt</span>`;

export const When = ({ date }) => html`<time datetime=${date.time}>${moment(timeOf(date))}</time>`;

/** The time left, with the digits larger than the units. */
export function Ticker({ date }) {
  const parts = duration(secondsTo(date), true).split(/( [a-z]+ ?)/);
  const pieces = parts.map((part, place) => (place % 2 ? html`<small>${part}</small>` : part));
  return html`<span class="ticker" role="timer">${pieces}</span>`;
}

/** Until an initiating event strikes, a hazard's probability is 0, and says nothing of its risk. */
export const awaitsInitiator = (risk) =>
  risk.frequency_per_year !== null && risk.probability === 0 && !risk.danger_date && !risk.struck.length;

export function TimeToDanger({ risk }) {
  if (!risk) return html`<span class="doubt">? Unknown</span>`;
  if (!risk.danger_date && risk.frequency_per_year > 0 && !risk.struck.length)
    return html`<span class="quiet">Only if initiated</span>`;
  if (!risk.danger_date) return html`<span class="quiet">${noDanger(risk)}</span>`;
  return secondsTo(risk.danger_date) > 0
    ? html`<${Ticker} date=${risk.danger_date} />`
    : html`<b>In danger</b>`;
}

export const Panel = ({ title, tools, name, children }) => html`
  <section class=${classes("panel", name)} aria-label=${title}>
    <header><h2>${title}</h2>${tools}</header>
    ${children}
  </section>`;

export const Note = ({ children }) => html`<p class="note">${children}</p>`;

/** Stands in for what a query has not brought. */
export const Pending = ({ query }) =>
  query.error
    ? html`<p class="note failure">Not available: ${query.error.message}.</p>`
    : html`<${Note}>Loading…<//>`;

/** A button that keeps the keyboard's focus while it is off, which a disabled one would drop. */
export const Button = ({ isOn, act, children, ...attributes }) =>
  html`<button ...${attributes} aria-disabled=${!isOn} onClick=${() => isOn && act()}>${children}</button>`;

/** One of a few, as a row of buttons. `options` are [value, text] pairs. */
export const Choice = ({ label, options, value, choose }) => html`
  <div class="choice" role="group" aria-label=${label}>
    ${options.map(
      ([each, text]) => html`
      <button type="button" aria-pressed=${each === value} onClick=${() => choose(each)}>${text}</button>`,
    )}
  </div>`;

export const More = ({ shown, total, show }) =>
  total > shown &&
  html`
    <p class="note">
      ${shown} of ${total.toLocaleString("en")} <button type="button" onClick=${show}>Show more</button>
    </p>`;

/** Returns the items to draw, and the line that offers more of them. */
export function usePaging(items, page) {
  const [most, setMost] = useState(page);
  const show = () => setMost(most + Math.min(5 * page, LARGEST_STEP));
  return [items.slice(0, most), html`<${More} shown=${most} total=${items.length} show=${show} />`];
}

/** A list from a query, which holds still under the pointer. `items` is undefined until they have come. */
export function Rows({ query, items, page = Infinity, keyOf, row, none }) {
  const [first, more] = usePaging(items ?? [], page);
  const [shown, handlers] = useSteady(first, keyOf);
  return html`
    <ul class="rows" ...${handlers}>
      ${shown.map((item) => html`<li key=${keyOf(item)} class=${item.gone && "gone"}>${row(item)}</li>`)}
    </ul>
    ${!items ? html`<${Pending} query=${query} />` : !shown.length && html`<${Note}>${none}<//>`}
    ${more}`;
}

export const Fact = ({ name, children }) => html`<div><dt>${name}</dt><dd>${children}</dd></div>`;

export const Caveats = ({ texts }) =>
  texts.filter(Boolean).map((text) => html`<p class="caveat">${text}</p>`);

export const Table = ({ heads, handlers, children }) => html`
  <div class="table">
    <table>
      <thead><tr>${heads.map((head) => html`<th scope="col">${head}</th>`)}</tr></thead>
      <tbody ...${handlers}>${children}</tbody>
    </table>
  </div>`;
