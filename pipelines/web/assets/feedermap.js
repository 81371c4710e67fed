// @ts-check
// Draws a feeder from its coordinates, with each line in the colour of the voltage that it feeds.

import { Chart } from "./chart.js";

/** @typedef {{width: number, height: number, bus: string[], x: number[], y: number[], parent: number[], source: number}} Geometry */
/** @typedef {{bands: string, lowest: number}} MapState */

/** The classes of the bands in the style sheet, by their digit. Later ones are drawn on top. */
const BANDS = ["unread", "within", "near-high", "near-low", "too-high", "too-low"];
const LEGEND = {
  "too-low": "below", "near-low": "near lower", within: "within", "near-high": "near upper", "too-high": "above", unread: "no meter",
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
    for (const i of points) chart.dot(style, at(i), `Bus ${bus[i]}`);
  }
  chart.dot("source", at(source), `Bus ${bus[source]}, nearest the source`, 5);
  if (lowest >= 0) chart.dot("ring", at(lowest), `The lowest voltage, at or beyond bus ${bus[lowest]}`, 7);
}

/**
 * @param {string} id of the feeder
 * @returns {{root: HTMLElement, show: (state: MapState | undefined) => void}}
 */
export function feederMap(id) {
  const chart = new Chart("Map, with a ring at the lowest voltage", LEGEND);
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
