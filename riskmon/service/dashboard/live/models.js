// Models, fetched when a view first needs one. Plants that share a model share the copy.

import { capital } from "../words.js";
import { below, get } from "./api.js";
import { changed, store } from "./store.js";

const AT_ONCE = 2;
const RETRY_MS = 3000;

// Maps throughout, since a mode may be called "constructor".
const mapOf = (...objects) => new Map(objects.flatMap((object) => Object.entries(object ?? {})));

class Model {
  constructor(plain) {
    this.isLoaded = Boolean(plain);
    this.modes = mapOf(plain?.modes, plain?.resolved.common_cause_modes);
    this.circumstances = mapOf(plain?.circumstances);
    this.actions = mapOf(plain?.actions);
    this.structures = mapOf(plain?.structures);
    this.initiators = [...this.modes.keys()].filter((name) => this.modes.get(name).frequency !== undefined);
    this.hasBarriers =
      this.initiators.length > 0 || [...this.modes.values()].some((mode) => mode.guards?.length);
    this.equipment = this.namer([...this.modes.keys()], (mode) => mode.resource);
    this.control = plain?.control;
  }

  label = (mode) => (this.modes.get(mode) ?? this.circumstances.get(mode))?.label || mode;
  actionLabel = (action) => this.actions.get(action)?.label || action;
  forcedBy = (action) => Object.keys(this.actions.get(action)?.sets ?? {});
  planLabel = (plan) => plan.actions.map(this.actionLabel).join(" + ");

  /**
   * A label tells of a failure, and misleads where a part is in order or only out of service. This returns a
   * function that calls a mode what `wordsOf` gives for it, unless another of `names` is called the same.
   */
  namer(names, wordsOf) {
    const words = (name) => wordsOf(this.modes.get(name) ?? {});
    const uses = new Map();
    for (const text of names.map(words)) uses.set(text, (uses.get(text) ?? 0) + 1);
    return (name) => (words(name) && uses.get(words(name)) === 1 ? capital(words(name)) : this.label(name));
  }
}

const BLANK = new Model(null);
const models = new Map();
const asked = new Set();
let fetching = 0;

/** Until the model has come, a blank one that gives names for labels. */
export function modelOf(id) {
  const hash = store.plants.get(id)?.summary?.model_hash;
  if (hash && !models.has(hash) && !asked.has(hash) && fetching < AT_ONCE) load(id, hash);
  return models.get(hash) ?? BLANK;
}

async function load(id, hash) {
  asked.add(hash);
  fetching += 1;
  const plain = await get(below(id, "model")).catch(() => null);
  fetching -= 1;
  const used = new Set([...store.plants.values()].map((plant) => plant.summary?.model_hash));
  for (const old of models.keys()) if (!used.has(old)) models.delete(old);
  if (plain) models.set(plain.resolved.model_hash, new Model(plain));
  setTimeout(() => asked.delete(hash), RETRY_MS);
  changed();
}
