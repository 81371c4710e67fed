// @ts-check
// The panel of the open incidents, and of those that ended last.

import { byId, el, fill, more, row } from "./dom.js";
import { moment, words } from "./format.js";

/** @typedef {{of: string, kind: string, summary: string, since: string, until?: string}} Alert */
/** @typedef {{firing: import("./dom.js").List<Alert>, recent: import("./dom.js").List<Alert>}} Alerts */

/**
 * @param {Alert} alert
 * @param {string} now
 * @returns {HTMLElement}
 */
function alertRow(alert, now) {
  const [style, when] = alert.until
    ? ["muted", `resolved ${moment(alert.until, now)}`]
    : ["critical toned", `since ${moment(alert.since, now)}`];
  return row(
    el("span", style, `${words(alert.kind)}, ${alert.of}`), el("span", style, when),
    el("p", alert.until ? "muted" : "", alert.summary));
}

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showAlerts({ alerts: { firing, recent }, time }) {
  fill(byId("alerts"), [
    ...firing.items.map((alert) => alertRow(alert, time)),
    firing.total ? more(firing, "firing") : el("p", "more", "None is firing."),
    ...recent.items.map((alert) => alertRow(alert, time)),
  ]);
}
