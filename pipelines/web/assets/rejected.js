// @ts-check
// The panel of rejected messages.

import { byId, el, fill, more, row } from "./dom.js";
import { moment, number } from "./format.js";

/** @typedef {{subject: string, reason: string, payload: string, count: number, last: string, outcome: string}} Rejection */

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showRejected({ rejected, time }) {
  const rows = rejected.items.map((r) => row(
    el("code", "", r.subject), el("span", "badge warning", `${number(r.count, 0)} ${r.outcome}`),
    el("p", "", r.reason), el("p", "muted", `Newest, at ${moment(r.last, time)}: `, el("code", "", r.payload))));
  fill(byId("rejected"), [...rows, rejected.total ? more(rejected, "rows", "The others are older.") : el("p", "more", "None.")]);
}
