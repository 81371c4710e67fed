// @ts-check
// The panel of each fleet's tracking.

import { deck } from "./card.js";
import { Chart, runs, timeAxis, valueAxis } from "./chart.js";
import { PausableCard } from "./control.js";
import { byId, el, figure } from "./dom.js";
import { kW, number, percent } from "./format.js";

/** @typedef {{t: number, baseline_kw: number, target_kw: number, power_kw: number, u: number, u_min: number, u_max: number}} Point */
/**
 * @typedef {object} Status
 * @property {number} power_kw
 * @property {number} target_kw
 * @property {number} baseline_kw
 * @property {boolean} has_signal
 * @property {number} signal
 * @property {number} capacity_kw
 * @property {number} capability_kw
 * @property {number} u
 * @property {{u_min: number, u_max: number}} [bounds]
 * @property {{flexible: number, urgent: number}} [vehicles]
 * @property {number} [level]
 * @property {boolean} [shadow]
 */
/**
 * @typedef {object} Fleet
 * @property {string} id
 * @property {string} about
 * @property {import("./dom.js").Level} level
 * @property {string} state
 * @property {string} explanation
 * @property {boolean} [member] of a portfolio
 * @property {boolean} [capability_unknown]
 * @property {string} [score_withheld] what to show in place of the score
 * @property {Status | null} status
 * @property {{composite: number, samples: number, standing?: number} | null} score
 * @property {{day: string, day_usd: number, assumed?: boolean} | null} pay
 * @property {Point[]} history
 */

const INTRO = "A fleet is a group of devices under one controller. It sells regulation: it consumes a little less or more, " +
  "every few seconds, as the grid operator's signal asks. Comfort and charging deadlines always come first.";
export const PAUSING = "Pause stops the commands at once, but the power takes longer to follow. Thermostats go on by themselves, and batteries go idle " +
  "within seconds. Vehicles return to full power over a minute or more, since a charger's limit is changed only so often. " +
  "For the same reason they may swing about the target for some minutes after Resume.";
/** A score is made of samples of 10 s. */
const SAMPLES_A_MINUTE = 6;
const BASELINE = "The power from which regulation is measured. For thermostats and batteries it is what they would draw if left alone, " +
  "as far as gridloop can tell.";
const CHARGING_BASELINE = "The power from which regulation is measured. gridloop sets it below full charging power, so that there is room " +
  "to move both ways. Left alone, the vehicles draw more than this.";

/**
 * Returns what the top of a card shows. In shadow mode nothing follows the signal, so its badge doesn't say "tracking".
 * @param {Fleet} fleet
 * @returns {Fleet}
 */
export function heading(fleet) {
  return fleet.state === "tracking" && fleet.status?.shadow ? { ...fleet, state: "shadow" } : fleet;
}

/**
 * @param {Fleet} fleet
 * @returns {HTMLElement}
 */
function scoreFigure({ score, score_withheld }) {
  const shown = score && !score_withheld;
  const label = shown ? `Score, ${number(score.samples / SAMPLES_A_MINUTE, 0)} min so far` : "Score so far";
  return figure(label, score_withheld ?? number(score?.composite, 2),
    "How well the power has followed the signal in this scoring period, from 0 to 1, by the rule of PJM, the grid operator. Its qualifying test asks for 0.75. " +
    "None is shown in the first five minutes of a period or in shadow mode, where it would be a matter of chance.");
}

/** @returns {Chart} */
export function powerChart() {
  return new Chart("Power against target, kW", { primary: "power", secondary: "target", baseline: "baseline" },
    "The closer the power stays to the target, the better the score.");
}

/**
 * @param {Chart} chart
 * @param {Point[]} history
 * @returns {void}
 */
export function drawPower(chart, history) {
  if (history.length === 0) return chart.empty("No readings yet");
  chart.frame(timeAxis(history), valueAxis(history.flatMap((p) => [p.baseline_kw, p.target_kw, p.power_kw]), 10));
  for (const run of runs(history)) {
    chart.line("baseline", run.map((p) => [p.t, p.baseline_kw]));
    chart.line("primary", run.map((p) => [p.t, p.power_kw]));
    chart.line("secondary", run.map((p) => [p.t, p.target_kw]));
  }
  chart.readTimes(history, (p) => `power ${kW(p.power_kw)}, target ${kW(p.target_kw)}, baseline ${kW(p.baseline_kw)}`);
}

/**
 * Commands are usually far smaller than ±1, so the axis spans only them, and any bound that is inside ±1.
 * @param {Chart} chart
 * @param {Point[]} history
 * @returns {void}
 */
function drawCommand(chart, history) {
  if (history.length === 0) return chart.empty("No commands yet");
  const extent = Math.min(1, 1.5 * Math.max(0.01, ...history.map((p) => Math.abs(p.u))));
  const restricting = history.flatMap((p) => [p.u_min, p.u_max]).filter((u) => Math.abs(u) < 1);
  const axis = valueAxis([-extent, extent, ...restricting], 0);
  /** @type {(t: number, u: number) => import("./chart.js").XY} */
  const clamped = (t, u) => [t, Math.min(Math.max(u, axis.min), axis.max)];
  chart.frame(timeAxis(history), axis);
  for (const run of runs(history)) {
    chart.line("band", [...run.map((p) => clamped(p.t, p.u_max)), ...run.map((p) => clamped(p.t, p.u_min)).reverse()]);
    chart.line("primary", run.map((p) => [p.t, p.u]));
  }
  chart.readTimes(history, (p) => `command ${number(p.u, 3)}, allowed ${number(p.u_min, 2)} to ${number(p.u_max, 2)}`);
}

/**
 * Returns the figures that a fleet and the portfolio have in common. A member of a portfolio has no
 * score, signal or award of its own.
 * @param {Fleet} fleet
 * @returns {HTMLElement[]}
 */
export function regulationFigures(fleet) {
  const { status, score, pay, history, member, capability_unknown } = fleet;
  const read = history.length > 0 ? status : null; // a status from before the first reading has only zeros
  const target = member ? "The power that the portfolio asks of this fleet." : "What they should draw now: the baseline, minus the signal times the award.";
  const figures = [
    figure("Power", kW(read?.power_kw), "What the devices draw together, by the newest reading. It is negative while batteries discharge."),
    figure("Target", kW(read?.target_kw), target),
    figure("Baseline", kW(read?.baseline_kw), status?.vehicles ? CHARGING_BASELINE : BASELINE),
  ];
  if (!member) {
    figures.push(
      scoreFigure(fleet),
      figure("Signal", number(status?.has_signal ? status.signal : undefined, 2),
        "The grid operator's request. At 1 it asks to consume less by the whole award, and at -1 more."),
      figure("Award", kW(status?.capacity_kw), "The regulation that is sold or offered: how far the power must be able to move from the baseline, either way. Alerts call it the capacity."));
  }
  const capability = "The largest award that could be held for the next half hour. ";
  figures.push(capability_unknown
    ? figure("Capability", "not known", capability + "It is not computed for a fleet whose devices' states are estimated from substations' meters.")
    : figure("Capability", kW(status?.capability_kw),
      capability + "It is a cautious figure, and is 0 while paused or warming up, or if the devices or the utility leave no room in one direction."));
  if (score?.standing !== undefined) {
    figures.push(figure("Standing", number(score.standing, 2), "The mean precision score of the last 200 half hours, or of as many as there are. PJM bars a seller from the market if it falls below 0.40."));
  }
  if (pay && !status?.shadow) {
    const prices = pay.assumed ? " Where a price was not known, the mean for that time of day stands in." : "";
    figures.push(figure(`Estimated pay, ${pay.day}${pay.assumed ? ", at mean prices" : ""}`, `about $${number(pay.day_usd, 2)}`,
      `Earned so far on this market day. It follows second-hand accounts of PJM's rule, and has not been checked against a settlement.${prices}`));
  }
  return figures;
}

/**
 * @param {Fleet} fleet
 * @returns {HTMLElement[]}
 */
function commandFigures({ status, member }) {
  const { u, bounds, vehicles, level } = status ?? {};
  const figures = [figure("Command", number(u, 3),
    "The one number that is sent to every device, from -1 to 1. At 0.02, 2% of the idle thermostats start, " +
    "or batteries go 2% of the way to full charging. Below 0 they consume less.")];
  if (bounds || !member) {
    figures.push(figure("Utility allows", bounds ? `${number(bounds.u_min, 2)} to ${number(bounds.u_max, 2)}` : "–",
      "The range of commands that the utility finds safe for the feeder, called the constraint set. From -1 to 1 is no limit. A dash means that there is no set."));
  }
  if (vehicles) {
    figures.push(
      figure("Vehicles", `${number(vehicles.flexible, 0)} flexible, ${number(vehicles.urgent, 0)} urgent`,
        "Flexible vehicles have time to spare, and can be slowed. Urgent ones charge at full power to be ready when they leave."),
      figure("Charging rate", percent(level), "The share of their full power at which the flexible vehicles may charge, called the service level."));
  }
  return figures;
}

/**
 * @param {string} id
 * @returns {{root: HTMLElement, show: (fleet: Fleet) => void}}
 */
function fleetCard(id) {
  const card = new PausableCard(id, `Fleet ${id}`, INTRO, PAUSING);
  const power = powerChart();
  const command = new Chart("Command", { primary: "command", band: "allowed" },
    "A command that lies on the edge of the green band is being held back by the utility. There is no band while the fleet is not commanded.");
  card.root.append(el("div", "charts", power.root, command.root));

  /** @type {(fleet: Fleet) => void} */
  const show = (fleet) => {
    card.root.classList.toggle("compact", Boolean(fleet.member));
    card.show(heading(fleet), [...regulationFigures(fleet), ...commandFigures(fleet)]);
    drawPower(power, fleet.history);
    drawCommand(command, fleet.history);
  };
  return { root: card.root, show };
}

const showCards = deck(byId("fleets"), "fleets", fleetCard);

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showFleets(state) {
  showCards(state.fleets);
}
