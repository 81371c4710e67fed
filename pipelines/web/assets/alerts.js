// @ts-check
// The panel of the open incidents, and of those that ended last.

import { adviceLines, byId, el, fill, more, row } from "./dom.js";
import { moment } from "./format.js";

/** @typedef {import("./dom.js").Advice & {of: string, kind: string, title: string, summary: string, since: string, until?: string, logged?: string}} Alert */
/** @typedef {{firing: import("./dom.js").List<Alert>, recent: import("./dom.js").List<Alert>}} Alerts */

/**
 * @param {Alert} alert
 * @param {string} now
 * @returns {HTMLElement}
 */
function alertRow(alert, now) {
  const name = `${alert.title}: ${alert.of}`;
  if (alert.until) {
    const backdated = alert.logged
      ? ` This comes from readings of the past that arrived at ${moment(alert.logged, now)}, such as those of a simulation's warm-up.`
      : "";
    return row(el("span", "muted", name), el("span", "muted", `resolved ${moment(alert.until, now)}`), el("p", "muted", alert.summary + backdated));
  }
  const kind = el("p", "", "In notifications and in the manual, this alert is ", el("code", "", alert.kind), ".");
  return row(
    el("span", "critical toned", name), el("span", "critical toned", `since ${moment(alert.since, now)}`),
    el("p", "", alert.summary), el("div", "note", ...adviceLines(alert), kind));
}

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showAlerts({ alerts: { firing, recent }, time }) {
  fill(byId("alerts"), [
    ...firing.items.map((alert) => alertRow(alert, time)),
    firing.total ? more(firing, "alerts that are firing") : el("p", "more", "No alert is firing."),
    ...recent.items.map((alert) => alertRow(alert, time)),
  ]);
}
