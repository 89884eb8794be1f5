// Form fields for the parts of an event.

import { html } from "../html.js";
import { useMemo } from "../vendor/preact.js";

export const Options = ({ options }) =>
  options.map(([value, text]) => html`<option key=${value} value=${value}>${text}</option>`);

/** Options for a model's modes or actions, by label. A model may have thousands, so they are built once. */
export function NamedOptions({ items, prefix = "" }) {
  return useMemo(() => {
    const options = [...items].map(([name, { label }]) => [
      prefix + name,
      label ? `${label} (${name})` : name,
    ]);
    return html`<${Options} options=${options.sort((a, b) => a[1].localeCompare(b[1]))} />`;
  }, [items]);
}

export const Instant = ({ label, name }) =>
  html`<label>${label} <input type="datetime-local" name=${name} max="9999-12-31T23:59" /></label>`;

export const Comment = ({ label = "Note" }) =>
  html`<label>${label} <input name="comment" maxlength="2000" autocomplete="off" /></label>`;

/** A datetime-local field's value as the API takes it; undefined, which means now, if it is empty. */
export const instantOf = (value) => (value ? new Date(value).toISOString() : undefined);
