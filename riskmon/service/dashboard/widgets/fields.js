// Form fields for the parts of an event.

import { html } from "../html.js";
import { useMemo } from "../vendor/preact.js";

export const MODE_STATES = [
  ["present", "Present"],
  ["absent", "Absent (seen healthy)"],
  ["repaired", "Repaired (as new)"],
  ["unknown", "Unknown (back to the prior)"],
];
export const ACTION_STATES = [
  ["applied", "Applied"],
  ["reverted", "Reverted"],
];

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

/** A datetime-local field's value as the API takes it; undefined, which means now, if it is empty. */
export const instantOf = (value) => (value ? new Date(value).toISOString() : undefined);
