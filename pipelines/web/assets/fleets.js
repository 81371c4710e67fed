// @ts-check
// The panel of each fleet's tracking.

import { Chart, runs, timeAxis, valueAxis } from "./chart.js";
import { fleetHeader } from "./control.js";
import { byId, cards, el, figure, fill } from "./dom.js";
import { number } from "./format.js";

/** @typedef {{t: number, baseline_kw: number, target_kw: number, power_kw: number, u: number, u_min: number, u_max: number}} Point */
/**
 * @typedef {object} Status
 * @property {number} power_kw
 * @property {number} target_kw
 * @property {number} capacity_kw
 * @property {number} capability_kw
 * @property {number} u
 * @property {{u_min: number, u_max: number}} [bounds]
 * @property {{flexible: number, urgent: number}} [vehicles]
 * @property {number} [level]
 */
/**
 * @typedef {object} Fleet
 * @property {string} id
 * @property {string} about
 * @property {import("./dom.js").Level} level
 * @property {string} state
 * @property {boolean} [member] of a portfolio
 * @property {Status | null} status
 * @property {{composite: number, standing?: number} | null} score
 * @property {{day: string, day_usd: number, assumed?: boolean} | null} pay
 * @property {Point[]} history
 */

/**
 * @param {Chart} chart
 * @param {Point[]} history
 * @returns {void}
 */
export function drawPower(chart, history) {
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
 * @param {Fleet} fleet
 * @returns {HTMLElement[]}
 */
export function trackingFigures({ status, history }) {
  const read = history.length > 0 ? status : null;
  return [figure("Power", number(read?.power_kw, 0, "kW")), figure("Target", number(read?.target_kw, 0, "kW"))];
}

/**
 * @param {Fleet} fleet
 * @returns {HTMLElement[]} the capability, and the standing and the pay once there are any
 */
export function marketFigures({ status, score, pay }) {
  const figures = [figure("Capability", number(status?.capability_kw, 0, "kW"))];
  if (score?.standing !== undefined) figures.push(figure("Standing", number(score.standing, 2)));
  if (pay) {
    const earned = figure(`Pay, ${pay.day}${pay.assumed ? ", at mean prices" : ""}`, `about $${number(pay.day_usd, 2)}`);
    earned.title = "By second-hand accounts of PJM's rule, not checked against a settlement";
    figures.push(earned);
  }
  return figures;
}

/**
 * @param {Fleet} fleet
 * @returns {HTMLElement[]} without a score or a capacity for a portfolio's member, since the award is the portfolio's
 */
function fleetFigures(fleet) {
  const { status, score, member } = fleet;
  const { bounds, vehicles, level } = status ?? {};
  return [
    !member && figure("Running score", number(score?.composite, 2)),
    ...trackingFigures(fleet),
    !member && figure("Capacity", number(status?.capacity_kw, 0, "kW")),
    ...marketFigures(fleet),
    figure("Command u", number(status?.u, 3)),
    (bounds || !member) && figure("Utility's bounds", bounds ? `${number(bounds.u_min, 2)} to ${number(bounds.u_max, 2)}` : "–"),
    vehicles && figure("Vehicles", `${number(vehicles.flexible, 0)} flexible, ${number(vehicles.urgent, 0)} urgent`),
    vehicles && figure("Service level", level === undefined ? "–" : `${number(100 * level, 0)}%`),
  ].filter((item) => item instanceof HTMLElement);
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
    root.className = `card ${fleet.level} ${fleet.member ? "compact" : ""}`;
    header.show(fleet);
    fill(figures, fleetFigures(fleet));
    drawPower(power, fleet.history);
    drawCommand(command, fleet.history);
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
