// Modes, plants and alarms in order of urgency.

import { timeOf } from "./clock.js";
import { derived, store } from "./store.js";

const LEVELS = ["none", "warning", "critical", "danger"];

export const RISK_ALARMS = ["danger", "criticity", "budget", "increase"];
export const MODE_ALARMS = [...RISK_ALARMS, "unassessed"];
const BANDS = ["green", "yellow", "orange", "red"];
const STATES = ["unacknowledged", "acknowledged", "returned", "shelved"];

const rank = (level) => LEVELS.indexOf(level);
const timeOrNever = (date) => (date ? timeOf(date) : Number.MAX_VALUE);

function sortedBy(items, keysOf) {
  const compare = (a, b) => {
    const place = a.keys.findIndex((key, index) => key !== b.keys[index]);
    return place < 0 ? 0 : a.keys[place] < b.keys[place] ? -1 : 1;
  };
  return items
    .map((item) => ({ item, keys: keysOf(item) }))
    .sort(compare)
    .map(({ item }) => item);
}

export const needsAcknowledging = (alarm) => alarm.state === "unacknowledged" || alarm.state === "returned";

/** `risk` is undefined for a mode that cannot be assessed. `alarm` is its gravest, if it has one. */
export function rowOf(plant, mode) {
  const alarms = MODE_ALARMS.map((kind) => plant.alarms.get(`${kind}.${mode}`));
  const [alarm] = alarms
    .filter((each) => rank(each?.level) > 0)
    .sort((a, b) => rank(b.level) - rank(a.level));
  return {
    key: `${plant.id}/${mode}`,
    plant,
    mode,
    risk: plant.risks.get(mode),
    alarm,
    level: alarm?.level ?? "none",
  };
}

function rowsOf(plant) {
  const unassessed = [...plant.alarms.values()].filter(
    (alarm) => alarm.kind === "unassessed" && rank(alarm.level),
  );
  const modes = new Set([...plant.risks.keys(), ...unassessed.map((alarm) => alarm.mode)]);
  return [...modes].map((mode) => rowOf(plant, mode));
}

// Criticities creep up as each mode is assessed in turn; rounding keeps like modes from trading places.
const coarse = (criticity) => Number((criticity ?? 0).toPrecision(2));

export const rankedModes = derived((plants) =>
  sortedBy(plants.flatMap(rowsOf), ({ level, risk, key }) => [
    -rank(level),
    Math.round(Math.min(timeOrNever(risk?.danger_date), timeOrNever(risk?.budget_date))),
    -BANDS.indexOf(risk?.band),
    -coarse(risk?.criticity),
    key,
  ]),
);

export const rankedPlants = derived((plants) =>
  sortedBy(
    plants.filter((plant) => plant.summary),
    ({ summary, id }) => [
      -rank(summary.alarm_level),
      Math.round(Math.min(timeOrNever(summary.next_danger_date), timeOrNever(summary.next_budget_date))),
      -BANDS.indexOf(summary.band),
      -coarse(summary.highest_criticity),
      id,
    ],
  ),
);

const severityOf = ({ plant, mode }) => store.plants.get(plant).risks.get(mode)?.severity ?? Infinity;

const dueDate = (alarm) =>
  alarm.kind === "budget" ? alarm.budget_date : (alarm.danger_date ?? alarm.budget_date);

/**
 * Within a level: trouble with the monitoring, then the nearest danger; among those in danger, the most severe,
 * then the newest.
 */
export const rankedAlarms = derived((plants) =>
  sortedBy(
    plants.flatMap((plant) => [...plant.alarms.values()].filter((alarm) => STATES.includes(alarm.state))),
    (alarm) => [
      STATES.indexOf(alarm.state),
      -rank(alarm.level),
      dueDate(alarm) && alarm.level !== "danger" ? timeOf(dueDate(alarm)) : 0,
      -severityOf(alarm),
      -timeOf(alarm.level_since),
      alarm.plant,
      alarm.alarm,
    ],
  ),
);
