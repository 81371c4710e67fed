// @ts-check
// Draws a feeder from its coordinates, with each line in the colour of the voltage that it feeds.

import { Chart } from "./chart.js";

/** @typedef {{width: number, height: number, bus: string[], x: number[], y: number[], parent: number[], source: number}} Geometry */
/** @typedef {{bands: string, lowest: number}} MapState */

/** The service gives each point's range of voltage as a digit, which indexes these classes of the style sheet. Later ones are drawn on top. */
const BANDS = ["unread", "within", "near-high", "near-low", "too-high", "too-low"];
/** @type {Record<string, string>} */
const LEGEND = {
  "too-low": "too low", "near-low": "near the lower limit", within: "within limits",
  "near-high": "near the upper limit", "too-high": "too high", unread: "no meter",
};
/** With more points than this, only lines are drawn. */
const MOST_DOTS = 400;

/**
 * @param {Chart} chart
 * @param {Geometry} geometry
 * @param {MapState} state
 * @returns {void}
 */
function draw(chart, { width, height, bus, x, y, parent, source }, { bands, lowest }) {
  chart.plan(width, height);
  /** @type {(i: number) => import("./chart.js").XY} */
  const at = (i) => [x[i], y[i]];
  for (const [band, style] of BANDS.entries()) {
    const points = [...bus.keys()].filter((i) => Number(bands[i]) === band);
    chart.segments(style, points.map((i) => [at(parent[i] < 0 ? i : parent[i]), at(i)]));
    if (bus.length > MOST_DOTS) continue;
    for (const i of points) chart.dot(style, at(i));
  }
  chart.dot("source", at(source), 5);
  if (lowest >= 0) chart.dot("ring", at(lowest), 7);
  chart.readPoints(() => bus.map((name, i) => {
    const remarks = [LEGEND[BANDS[Number(bands[i])]]];
    if (i === source) remarks.push("nearest the source");
    if (i === lowest) remarks.push("the lowest voltage is here or beyond");
    return { key: String(i), at: at(i), text: `Bus ${name}: ${remarks.join("; ")}` };
  }));
}

/**
 * @param {string} id of the feeder
 * @returns {{root: HTMLElement, show: (state: MapState | undefined) => void}}
 */
export function feederMap(id) {
  const chart = new Chart("Map of the metered voltages", LEGEND,
    "The large dot is the source, and the ring marks the lowest voltage. Near a limit means within 0.01 p.u. of it.");
  chart.root.className = "map";
  /** @type {Geometry | undefined} */
  let geometry;
  let loading = false;

  /** @type {(state: MapState) => Promise<void>} */
  const load = async (state) => {
    loading = true;
    try {
      const response = await fetch(new URL(`api/feeders/${id}/map`, location.origin + location.pathname));
      if (!response.ok) throw new Error(response.statusText);
      const loaded = await response.json();
      geometry = loaded;
      draw(chart, loaded, state);
    } catch {
      chart.empty("The map could not be loaded"); // the next state tries again
    }
    loading = false;
  };

  /** @type {(state: MapState | undefined) => void} */
  const show = (state) => {
    chart.root.hidden = !state;
    if (!state) return;
    // The service may have been restarted with another network.
    if (geometry?.bus.length === state.bands.length) draw(chart, geometry, state);
    else if (!loading) load(state);
  };
  return { root: chart.root, show };
}
