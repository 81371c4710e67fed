// @ts-check
// The panel of each fleet's tracking.

import { Chart, runs, timeAxis, valueAxis } from "./chart.js";
import { fleetHeader } from "./control.js";
import { byId, cards, el, figure, fill } from "./dom.js";
import { number } from "./format.js";

/** @typedef {{t: number, target_kw: number, power_kw: number, u: number, u_min: number, u_max: number}} Point */
/**
 * @typedef {object} Fleet
 * @property {string} id
 * @property {string} about
 * @property {import("./dom.js").Level} level
 * @property {string} state
 * @property {{power_kw: number, target_kw: number, capacity_kw: number, u: number, bounds?: {u_min: number, u_max: number}} | null} status
 * @property {{composite: number} | null} score
 * @property {Point[]} history
 */

/**
 * @param {Chart} chart
 * @param {Point[]} history
 * @returns {void}
 */
function drawPower(chart, history) {
  if (history.length === 0) return chart.empty("No readings yet");
  chart.frame(timeAxis(history), valueAxis(history.flatMap((p) => [p.target_kw, p.power_kw]), 10));
  for (const run of runs(history)) {
    chart.line("primary", run.map((p) => [p.t, p.power_kw]));
    chart.line("secondary", run.map((p) => [p.t, p.target_kw]));
  }
}

/**
 * Commands are small beside the range of ±1, so the axis fits them and the bounds that restrict them.
 * @param {Chart} chart
 * @param {Point[]} history
 * @returns {void}
 */
function drawCommand(chart, history) {
  if (history.length === 0) return chart.empty("No commands yet");
  const reach = Math.min(1, 1.5 * Math.max(0.01, ...history.map((p) => Math.abs(p.u))));
  const restricting = history.flatMap((p) => [p.u_min, p.u_max]).filter((u) => Math.abs(u) < 1);
  const axis = valueAxis([-reach, reach, ...restricting], 0);
  /** @type {(t: number, u: number) => import("./chart.js").XY} */
  const cut = (t, u) => [t, Math.min(Math.max(u, axis.min), axis.max)];
  chart.frame(timeAxis(history), axis);
  for (const run of runs(history)) {
    chart.line("band", [...run.map((p) => cut(p.t, p.u_max)), ...run.map((p) => cut(p.t, p.u_min)).reverse()]);
    chart.line("primary", run.map((p) => [p.t, p.u]));
  }
}

/**
 * @param {string} id
 * @returns {{root: HTMLElement, show: (fleet: Fleet) => void}}
 */
function fleetCard(id) {
  const [header, figures] = [fleetHeader(id), el("dl", "figures")];
  const power = new Chart("Tracking, kW", { secondary: "target", primary: "power" });
  const command = new Chart("Command", { primary: "u", band: "allowed" });
  const root = el("section", "card", ...header.parts, figures, el("div", "charts", power.root, command.root));

  /** @type {(fleet: Fleet) => void} */
  const show = (fleet) => {
    const { status, score, history } = fleet;
    root.className = `card ${fleet.level}`;
    header.show(fleet);
    fill(figures, [
      figure("Running score", number(score?.composite, 2)),
      figure("Power", number(history.length ? status?.power_kw : undefined, 0, "kW")),
      figure("Target", number(history.length ? status?.target_kw : undefined, 0, "kW")),
      figure("Capacity", number(status?.capacity_kw, 0, "kW")),
      figure("Command u", number(status?.u, 3)),
      figure("Utility's bounds", status?.bounds ? `${number(status.bounds.u_min, 2)} to ${number(status.bounds.u_max, 2)}` : "–"),
    ]);
    drawPower(power, history);
    drawCommand(command, history);
  };
  return { root, show };
}

const deck = cards(byId("fleets"), "fleets", fleetCard);

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showFleets(state) {
  deck(state.fleets);
}
