// What the daemon has said. The feed writes it, and the views read it.

const BATCH_MS = 20;

export const store = {
  /** By id: {id, summary, control, risks by mode, alarms by id}. */
  plants: new Map(),
  /** "connecting", "live", "lost", "inactive" (a standby, or starting) or "locked" (a token is needed). */
  link: "connecting",
  linkError: null,
  /** The daemon's last status, and the seconds since it came. */
  status: null,
  silence: () => 0,
  /** The daemon's time when the figures were last known to be current. */
  currentAt: null,
  user: null,
  mayOperate: false,
  /** Counts the snapshots taken, and the changes to `plants`. */
  connection: 0,
  version: 0,
};

let listener = () => {};
let waiting = false;

export function onChange(callback) {
  listener = callback;
}

/** A timer, not an animation frame, so that a hidden tab's title stays true. */
export function changed() {
  if (waiting) return;
  waiting = true;
  setTimeout(() => {
    waiting = false;
    listener();
  }, BATCH_MS);
}

export function takeMessage(plants, kind, data) {
  const id = data.plant;
  const plant = plants.get(id) ?? { id, summary: null, control: null, risks: new Map(), alarms: new Map() };
  const [topic, name, value] =
    kind === "removed" ? [data.kind, data.name, null] : [kind, data.alarm ?? data.mode, data];
  if (topic === "summary" || topic === "control") {
    plant[topic] = value;
  } else if (topic === "risk" || topic === "alarm") {
    if (value) plant[`${topic}s`].set(name, value);
    else plant[`${topic}s`].delete(name);
  }
  if (plant.summary || plant.control || plant.risks.size || plant.alarms.size) plants.set(id, plant);
  else plants.delete(id);
  store.version += 1;
}

/** Differs whenever what was fetched about a plant may be out of date. */
export const revisionOf = (plant) =>
  `${store.connection}/${plant.summary?.revision}/${plant.summary?.model_hash}`;

/** Wraps a function of the plants, so that it runs once for each change. */
export function derived(compute) {
  let version, value;
  return () => {
    if (version !== store.version) [version, value] = [store.version, compute([...store.plants.values()])];
    return value;
  };
}
