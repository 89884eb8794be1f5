// Markup as tagged templates. What is put into one becomes a text node or an attribute, and is never parsed.

import htm from "./vendor/htm.js";
import { h } from "./vendor/preact.js";

export const html = htm.bind(h);

export const classes = (...names) => names.filter(Boolean).join(" ");
