// @ts-check
// The panel of how far back the aggregator's log and the utility's reach.

import { byId, el, fill, row } from "./dom.js";
import { duration, percent } from "./format.js";

/** @typedef {{party: string, seconds: number, bytes: number, max_bytes: number}} Log */

/**
 * @param {Log} log
 * @returns {HTMLElement}
 */
function logRow(log) {
  return row(`${log.party}'s log`, el("span", "muted", `last ${duration(log.seconds)}, ${percent(log.bytes / log.max_bytes)} full`));
}

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showLogs({ logs = [] }) {
  fill(byId("logs"), logs.map(logRow));
}
