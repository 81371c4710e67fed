// Chooses the ticks of a zoomed chart, by the rules that axis.go uses for the whole one.

/**
 * @typedef {{value: number, label: string, minor?: boolean}} Tick A narrow chart drops a minor tick's label.
 * @typedef {{min: number, max: number, ticks: Tick[]}} Axis
 */

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

const ROUND_INTERVALS = [
  ...[1, 2, 5, 10, 30].map((n) => n * SECOND),
  ...[1, 2, 5, 10, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 4, 7].map((n) => n * DAY),
];

/** @type {(value: number, low: number, high: number) => number} */
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** How far along an axis a value lies, from 0 to 1. @type {(axis: Axis, value: number) => number} */
const shareOf = (axis, value) => (value - axis.min) / (axis.max - axis.min);

/**
 * An axis that covers low to high, and begins and ends on a tick.
 * @param {number} low
 * @param {number} high
 * @param {number} leastStep The least distance between ticks: the precision of the data.
 * @returns {Axis}
 */
function valueAxis(low, high, leastStep) {
  const intervals = 6;
  const slack = 1e-9; // relative; differences below it are rounding error
  if (high - low < leastStep) {
    low -= 2 * leastStep;
    high += 2 * leastStep;
  }
  const least = Math.max((high - low) / intervals, leastStep) * (1 - slack);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((n) => least <= n * power) ?? 10);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + slack));
  const first = Math.floor(low / step + slack);
  const last = Math.ceil(high / step - slack);
  const ticks = [];
  for (let i = first; i <= last; i++) ticks.push({ value: i * step, label: (i * step).toFixed(decimals) });
  return { min: first * step, max: last * step, ticks };
}

/**
 * An axis in ms from origin, with ticks on round UTC times. A tick at midnight shows the date.
 * @param {number} origin Unix time in ms.
 * @param {number} min
 * @param {number} max
 * @returns {Axis}
 */
function timeAxis(origin, min, max) {
  const least = (max - min) / 8;
  const interval = ROUND_INTERVALS.find((round) => least <= round) ?? 7 * DAY * Math.ceil(least / (7 * DAY));
  const ticks = [];
  for (let i = Math.ceil((origin + min) / interval); i * interval <= origin + max; i++) {
    const time = i * interval;
    let label = clockText(time).slice(0, "15:04".length);
    if (interval < MINUTE) label = clockText(time);
    else if (time % DAY === 0) label = dateText(time);
    ticks.push({ value: time - origin, label, minor: i % 2 !== 0 });
  }
  return { min, max, ticks };
}

/** Writes a Unix time in ms as "15:04:05". @param {number} time */
function clockText(time) {
  return new Date(time).toISOString().slice(11, 19);
}

/** Writes a Unix time in ms as "2 Jan". @param {number} time */
function dateText(time) {
  return new Date(time).toUTCString().slice(5, 11).replace(/^0/, "");
}
