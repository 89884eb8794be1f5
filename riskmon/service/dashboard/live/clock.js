// The daemon's clock, carried on between heartbeats. The browser's own date may be anything.

const REMEMBERED = 5;

const steady = () => performance.now() / 1000;

let offsets = [];

/** A heartbeat can only be late, so the one that gives the latest time is the best. */
export function setClock(time) {
  offsets = [...offsets.slice(1 - REMEMBERED), time - steady()];
}

/** As a POSIX time. */
export const now = () => (offsets.length ? steady() + Math.max(...offsets) : Date.now() / 1000);

export const timeOf = (date) => Date.parse(date.time) / 1000;

export const secondsTo = (date) => timeOf(date) - now();

/** The time at which a plant was new, from any one of its dates. */
export const originOf = (date) => timeOf(date) - date.age_s;

/**
 * Returns a function that gives the seconds since. The steady clock may stand still while a tablet sleeps.
 */
export function stopwatch() {
  const [started, dated] = [steady(), Date.now()];
  return () => Math.max(steady() - started, (Date.now() - dated) / 1000);
}
