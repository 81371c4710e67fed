// Looks up and draws the points of a series.

/** The width and height of the SVG's coordinate system, as in svg.go. */
const SIDE = 1000;

/** @typedef {{time: number, low: number, high: number}} Point */

/** @type {(run: Run, i: number) => Point} */
const pointAt = (run, i) => ({ time: run.times[i], low: run.lows[i], high: run.highs[i] });

/**
 * The number of a run's points that are at or before a time.
 * @param {Run} run
 * @param {number} time
 */
function countUpTo(run, time) {
  let low = 0;
  let high = run.times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (run.times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Where a run's line is at a time, or null if the run doesn't cover that time.
 * @param {Run} run
 * @param {number} time
 * @returns {Point | null}
 */
function interpolate(run, time) {
  const next = countUpTo(run, time);
  if (next === 0) return null;
  const before = pointAt(run, next - 1);
  if (next === run.times.length) return before.time === time ? before : null;
  const after = pointAt(run, next);
  const share = (time - before.time) / (after.time - before.time);
  return { time, low: before.low + share * (after.low - before.low), high: before.high + share * (after.high - before.high) };
}

/**
 * The last point before a time and the first after it, as far as they exist. A point at that very time
 * counts as before it.
 * @param {Run[]} runs
 * @param {number} time
 * @returns {{before?: Point, after?: Point}}
 */
function neighbours(runs, time) {
  let before;
  for (const run of runs) {
    const count = countUpTo(run, time);
    if (count > 0) before = pointAt(run, count - 1);
    if (count < run.times.length) return { before, after: pointAt(run, count) };
  }
  return { before };
}

/** @type {(runs: Run[], time: number) => Point | undefined} */
function nearestPoint(runs, time) {
  const { before, after } = neighbours(runs, time);
  if (!before || !after) return before ?? after;
  return time - before.time <= after.time - time ? before : after;
}

/**
 * The part of a run between two times, cut off exactly at them. Where several points fall into one of the
 * SVG's columns, only the lowest and the highest are kept, so a spike always shows.
 * @param {Run} run
 * @param {Axis} x
 * @returns {Point[]}
 */
function visiblePoints(run, x) {
  const points = [interpolate(run, x.min)];
  const end = countUpTo(run, x.max);
  const columnOf = (/** @type {number} */ i) => Math.floor(SIDE * shareOf(x, run.times[i]));
  for (let i = countUpTo(run, x.min); i < end; ) {
    const column = columnOf(i);
    let lowest = i;
    let highest = i;
    for (; i < end && columnOf(i) === column; i++) {
      if (run.lows[i] < run.lows[lowest]) lowest = i;
      if (run.highs[i] > run.highs[highest]) highest = i;
    }
    points.push(pointAt(run, Math.min(lowest, highest)));
    if (lowest !== highest) points.push(pointAt(run, Math.max(lowest, highest)));
  }
  points.push(interpolate(run, x.max));
  return points.filter((point) => point !== null);
}

/**
 * The SVG path of some points: a line, or the outline of a band.
 * @param {Point[]} points
 * @param {boolean} band
 * @param {Axis} x
 * @param {Axis} y
 */
function pathOf(points, band, x, y) {
  if (points.length === 0) return "";
  /** @type {(time: number, value: number) => string} */
  const place = (time, value) => `${(SIDE * shareOf(x, time)).toFixed(1)},${(SIDE * (1 - shareOf(y, value))).toFixed(1)}`;
  const places = points.map((p) => place(p.time, p.low));
  if (band) places.push(...points.map((p) => place(p.time, p.high)).reverse());
  // The first place is repeated, so that a lone point shows as a dot.
  return `M${places[0]}L${places.join("L")}`;
}
