// Which alarms belong together: those of one plant that have the same reports behind them.

import { modelOf } from "../live/models.js";
import { needsAcknowledging } from "../live/ranking.js";
import { useRef } from "../vendor/preact.js";
import { inWords } from "../words.js";

export const keyOf = (alarm) => `${alarm.plant}/${alarm.alarm}`;

export const titleOf = (alarm) => (alarm.mode ? alarm.label || alarm.mode : inWords(alarm.kind));

export const reasonsOf = ({ plant, why }) =>
  why.map(({ label, mode, state }) =>
    state === "out_of_service"
      ? `${modelOf(plant).equipment(mode)} (out of service)`
      : (label || mode) + (state === "present" ? "" : ` (${state})`),
  );

/**
 * An alarm that no report lies behind stands alone, and a new one never hides under one that has been seen.
 */
function causeOf(alarm) {
  if (!alarm.why.length) return keyOf(alarm);
  const reports = alarm.why.map(({ mode, state }) => `${mode}/${state}`).sort();
  return JSON.stringify([alarm.plant, alarm.level === "none", needsAcknowledging(alarm), reports]);
}

/**
 * Returns lists of alarms, in the order of their first members. While the list `isHeld`, each alarm stays in
 * its group and a newcomer stands alone, so that no card grows and no click takes in an alarm that was not
 * seen.
 */
export function useGroups(alarms, isHeld) {
  const causes = useRef(new Map());
  if (!isHeld) causes.current = new Map(alarms.map((alarm) => [keyOf(alarm), causeOf(alarm)]));
  const groups = new Map();
  for (const alarm of alarms) {
    const cause = causes.current.get(keyOf(alarm)) ?? keyOf(alarm);
    if (!groups.has(cause)) groups.set(cause, []);
    groups.get(cause).push(alarm);
  }
  return [...groups.values()];
}
