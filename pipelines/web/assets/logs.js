// @ts-check
// The panel of how far back each party's log reaches.

import { byId, el, fill, row } from "./dom.js";
import { duration, number } from "./format.js";

/** @typedef {{party: string, seconds: number, bytes: number, max_bytes: number}} Log */

/**
 * @param {Log} log
 * @returns {HTMLElement}
 */
function logRow(log) {
  return row(log.party, el("span", "muted", `${duration(log.seconds)}, ${number((100 * log.bytes) / log.max_bytes, 0)}% full`));
}

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showLogs({ logs = [] }) {
  fill(byId("logs"), logs.map(logRow));
}
