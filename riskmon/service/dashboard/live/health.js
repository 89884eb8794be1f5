// Every reason not to trust the page, the gravest first. A silent monitor must never look like a safe plant.

import { capital, count, duration, moment, some } from "../words.js";
import { now } from "./clock.js";
import { derived, store } from "./store.js";

const STALE_AFTER = 4;
const WORKING_OUT = "New figures are being worked out. Those shown are from before the latest events.";

/** The figures are not being kept up. */
export const isStale = () => store.link !== "live" || store.silence() > STALE_AFTER;

/** The figures of a plant, or with no plant those of any, are live but may be wrong. */
export const isDoubted = (plant) =>
  store.status?.ready === false || (plant ? plant.summary?.doubts.length > 0 : doubts().length > 0);

/** Plants with the same doubt share a line: a lost broker is a doubt on all of them. */
const doubts = derived((plants) => {
  const byText = new Map();
  for (const plant of plants) {
    for (const id of plant.summary?.doubts ?? []) {
      const text = plant.alarms.get(id)?.summary ?? (id === "working_out" ? WORKING_OUT : id);
      if (!byText.has(text)) byText.set(text, []);
      byText.get(text).push(plant.id);
    }
  }
  return [...byText].map(([text, ids]) => `${some(ids)}: ${text}`);
});

function whyStale() {
  if (store.link === "connecting") return "Connecting to the daemon.";
  if (store.link === "locked") return "The daemon needs a token.";
  if (store.link === "inactive") return `${capital(store.status.problems.join("; "))}.`;
  if (store.link === "live") return "The daemon has fallen silent.";
  return store.linkError
    ? `The daemon refuses: ${store.linkError}.`
    : "The connection to the daemon is lost.";
}

/** Each as {title, text}. */
export function problems() {
  if (isStale()) {
    const { currentAt } = store;
    const age = currentAt
      ? ` These figures date from ${moment(currentAt)}, ${duration(now() - currentAt)} ago.`
      : "";
    return [{ title: "Not live", text: whyStale() + age }];
  }
  const { problems: unready, endpoints, reload_error: reloadError } = store.status;
  const dead = Object.entries(endpoints).filter(([, endpoint]) => endpoint.error);
  return [
    ...[...unready.map(capital), ...doubts()].map((text) => ({ title: "Figures may be wrong", text })),
    ...dead.map(([name, { error, waiting }]) => ({
      title: "Alerts are not delivered",
      text: `${name}: ${error} (${count(waiting, "alert")} waiting)`,
    })),
    ...(reloadError
      ? [{ title: "Reload refused", text: `The old configuration runs on. ${reloadError}` }]
      : []),
  ];
}
