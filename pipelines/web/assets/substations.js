// @ts-check
// The panel of each fleet that is estimated from its substations.

import { Chart, runs, timeAxis, valueAxis } from "./chart.js";
import { byId, cards, el, figure, fill, setText } from "./dom.js";
import { duration, number } from "./format.js";

/** @typedef {{t: number, estimated_kw: number, measured_kw: number}} Point */
/**
 * @typedef {object} Substations
 * @property {string} id the fleet's
 * @property {string} estimator
 * @property {import("./dom.js").Level} level
 * @property {number} count
 * @property {number} reporting
 * @property {number} modelled
 * @property {number} unmodelled
 * @property {number} estimated_kw
 * @property {number} measured_kw
 * @property {number} packet_age_s
 * @property {{u: number, threshold: number | null} | null} command
 * @property {Point[]} history
 */

/**
 * @param {Chart} chart
 * @param {Point[]} history
 * @returns {void}
 */
function drawPower(chart, history) {
  if (history.length === 0) return chart.empty("No estimates yet");
  chart.frame(timeAxis(history), valueAxis(history.flatMap((p) => [p.estimated_kw, p.measured_kw]), 10));
  for (const run of runs(history)) {
    chart.line("secondary", run.map((p) => [p.t, p.measured_kw]));
    chart.line("primary", run.map((p) => [p.t, p.estimated_kw]));
  }
}

/**
 * @param {number | undefined} u
 * @returns {string}
 */
function direction(u) {
  if (u === undefined) return "–";
  if (u === 0) return "hold";
  return u > 0 ? "start" : "stop";
}

/**
 * @param {string} id
 * @returns {{root: HTMLElement, show: (s: Substations) => void}}
 */
function substationsCard(id) {
  const [badge, about, figures] = [el("span", "badge"), el("span", "muted"), el("dl", "figures")];
  const power = new Chart("Devices' power, kW", { secondary: "measured", primary: "estimated" });
  const root = el("section", "card", el("header", "", el("h2", "", `Substations of ${id}`), badge, about), figures, power.root);

  /** @type {(s: Substations) => void} */
  const show = (s) => {
    /** @type {(text: string) => string} */
    const ifHeard = (text) => (s.reporting > 0 ? text : "–");
    root.className = `card ${s.level}`;
    setText(badge, `${number(s.reporting, 0)} of ${number(s.count, 0)} reporting`);
    setText(about, `estimator: ${s.estimator}`);
    fill(figures, [
      figure("Estimated", ifHeard(number(s.estimated_kw, 0, "kW"))),
      figure("Measured", ifHeard(number(s.measured_kw, 0, "kW"))),
      figure("Devices modelled", ifHeard(`${number(s.modelled, 0)} of ${number(s.modelled + s.unmodelled, 0)}`)),
      figure("Oldest packet", s.modelled > 0 ? duration(s.packet_age_s) : "–"),
      figure("Direction", direction(s.command?.u)),
      figure("Threshold", number(s.command?.threshold ?? undefined, 2)),
    ]);
    drawPower(power, s.history);
  };
  return { root, show };
}

const deck = cards(byId("substations"), "fleets' substations", substationsCard);

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showSubstations(state) {
  deck(state.substations);
}
