// @ts-check
// The panel of each fleet that is estimated from its substations.

import { Card, deck } from "./card.js";
import { Chart, runs, timeAxis, valueAxis } from "./chart.js";
import { byId, figure } from "./dom.js";
import { duration, kW, number } from "./format.js";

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

const INTRO = "gridloop estimates which of this fleet's devices are running, so that it can pick those to switch. It uses each substation's " +
  "whole load, and reports that the devices' smart meters send now and then.";
/** The estimators in words, by their name in the configuration. @type {Record<string, string>} */
const ESTIMATORS = { filter: "a Bayesian filter", mhe: "a moving-horizon estimator", prediction: "the rooms' model alone" };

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
  chart.readTimes(history, (p) => `estimated ${kW(p.estimated_kw)}, measured ${kW(p.measured_kw)}`);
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
  const card = new Card(`Substations of fleet ${id}`, INTRO);
  const power = new Chart("Devices' power, kW", { primary: "estimated", secondary: "measured" },
    "The two should move together. A lasting gap means that the devices, or the rest of the load, are not as gridloop believes.");
  card.root.append(power.root);

  /** @type {(s: Substations) => void} */
  const show = (s) => {
    /** @type {(text: string) => string} */
    const ifHeard = (text) => (s.reporting > 0 ? text : "–");
    card.show({
      level: s.level,
      state: `${number(s.reporting, 0)} of ${number(s.count, 0)} reporting`,
      about: `estimated by ${ESTIMATORS[s.estimator] ?? s.estimator}`,
      explanation: s.reporting < s.count
        ? "Substations without a fresh estimate are left out of these sums. Incoming data names those that are silent."
        : "Every substation has a fresh estimate.",
    }, [
      figure("Estimated", ifHeard(kW(s.estimated_kw)), "The power of the devices that gridloop believes are running."),
      figure("Measured", ifHeard(kW(s.measured_kw)), "The substations' readings, less a forecast of all their other load."),
      figure("Devices modelled", ifHeard(`${number(s.modelled, 0)} of ${number(s.modelled + s.unmodelled, 0)}`),
        "The known devices that have an estimate. The others have not reported enough yet."),
      figure("Oldest report", s.modelled > 0 ? duration(s.packet_age_s) : "–",
        "The longest that any substation has gone without a report from its devices. Estimates drift as this grows."),
      figure("Direction", direction(s.command?.u), "Whether the newest command starts devices, stops them, or holds them as they are."),
      figure("Threshold", number(s.command?.threshold ?? undefined, 2),
        "Picks the devices that switch. A room is at 0 where its thermostat would stop, and at 1 where it would start. " +
        "Idle devices above the threshold start, or running ones below it stop."),
    ]);
    drawPower(power, s.history);
  };
  return { root: card.root, show };
}

const showCards = deck(byId("substations"), "fleets with substations", substationsCard);

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showSubstations(state) {
  showCards(state.substations);
}
