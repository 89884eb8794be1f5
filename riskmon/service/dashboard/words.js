// Figures as text. Time left is rounded down, and a probability is never rounded to 0 or to 1.

import { now } from "./live/clock.js";

export const MINUTE = 60;
export const HOUR = 3600;
export const DAY = 24 * HOUR;
export const YEAR = 365 * DAY;

const UNITS = [
  ["y", YEAR],
  ["d", DAY],
  ["h", HOUR],
  ["min", MINUTE],
  ["s", 1],
];

const pad = (number) => String(number).padStart(2, "0");

export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

export const some = (names, most = 3) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const inWords = (name) => capital(name.replaceAll("_", " "));

/** The two largest units. With `ticking` the second is always there, and keeps its width. */
export function duration(seconds, ticking = false) {
  const whole = Math.floor(Math.abs(seconds) + 1e-6);
  const place = UNITS.findIndex(([, size]) => whole >= size || size === 1);
  const [[unit, size], [nextUnit, nextSize] = []] = UNITS.slice(place);
  const first = `${Math.floor(whole / size)} ${unit}`;
  const rest = Math.floor((whole % size) / nextSize);
  if (!nextUnit || !(rest || ticking)) return first;
  return `${first} ${ticking && size < DAY ? pad(rest) : rest} ${nextUnit}`;
}

export function probability(p, digits = 3) {
  if (p === 0 || p === 1) return String(p);
  if (p < 0.001) return p.toExponential(digits - 1).replace(/\.?0+e/, "e");
  while (digits < 17 && Number(p.toPrecision(digits)) === 1) digits += 1;
  return String(Number(p.toPrecision(digits)));
}

export const figure = (value) =>
  value > 0 && value < 0.001 ? probability(value) : String(Number(value.toPrecision(3)));

/** A mode's figure, marked if it is only an upper bound. */
export const bounded = (risk, text) => (risk.bounds ? `≤ ${text}` : text);

export function calendarDay(time) {
  const date = new Date(time * 1000);
  return `${date.getFullYear()}-${pad(date.getMonth() + 1)}-${pad(date.getDate())}`;
}

export function timeOfDay(time) {
  const date = new Date(time * 1000);
  return [date.getHours(), date.getMinutes(), date.getSeconds()].map(pad).join(":");
}

/** A POSIX time in the browser's time zone, with the day unless it is today. */
export function moment(time) {
  const day = calendarDay(time);
  return day === calendarDay(now()) ? timeOfDay(time) : `${day} ${timeOfDay(time).slice(0, 5)}`;
}

const ZONED = new Intl.DateTimeFormat("en", { timeZoneName: "short" });

export const zone = () => ZONED.formatToParts(now() * 1000).at(-1).value;

export const timeZone = () => ZONED.resolvedOptions().timeZone;

export const noDanger = (risk) =>
  risk.fpe_until
    ? `None within ${duration(Math.round(risk.fpe_until.age_s - risk.now.age_s))}`
    : "None foreseen";
