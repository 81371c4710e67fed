// @ts-check
// The panel of each feeder's voltages.

import { Card, deck } from "./card.js";
import { Chart, runs, timeAxis, valueAxis } from "./chart.js";
import { byId, el, figure } from "./dom.js";
import { feederMap } from "./feedermap.js";
import { kW, number, percent } from "./format.js";

/** @typedef {{voltage_meters: number, stated: number, learned: number, margin_pu: number}} ModelError */

/**
 * @typedef {{load_kw?: number, min_voltage_pu?: number, min_bus?: string, min_phase?: string, max_voltage_pu?: number, max_bus?: string,
 *   max_phase?: string, unbalance?: number, unbalance_bus?: string, loading?: number, line?: string, model_error?: ModelError}} Status
 */

/**
 * @typedef {object} Feeder
 * @property {string} id
 * @property {import("./dom.js").Level} level
 * @property {string} condition
 * @property {string} explanation
 * @property {number} min_limit_pu
 * @property {number} max_limit_pu
 * @property {Status | null} status
 * @property {{t: number, min_pu: number, max_pu: number}[]} history
 * @property {{bus: string, parent?: string, fed_by?: string, depth: number, voltage_pu: number}[]} profile
 * @property {import("./feedermap.js").MapState} [map]
 */

const INTRO = "A feeder is the distribution network below a substation, and a bus is a point on it where lines or customers connect. " +
  "Voltages are in p.u. (per unit): 1 is the nominal voltage, and 0.95 is 5% below it.";

/**
 * @param {number | undefined} voltage
 * @returns {string}
 */
function perUnit(voltage) {
  return number(voltage, 3, "p.u.");
}

/**
 * Begins a chart of voltages with the feeder's limits.
 * @param {Chart} chart
 * @param {Feeder} feeder
 * @param {import("./chart.js").Axis} xs
 * @param {number[]} voltages
 * @returns {void}
 */
function frame(chart, feeder, xs, voltages) {
  const limits = [feeder.min_limit_pu, feeder.max_limit_pu];
  chart.frame(xs, valueAxis([...limits, ...voltages], 0.01));
  for (const limit of limits) chart.line("limit", [[xs.min, limit], [xs.max, limit]]);
}

/**
 * @param {Chart} chart
 * @param {Feeder} feeder
 * @returns {void}
 */
function drawHistory(chart, feeder) {
  const { history } = feeder;
  if (history.length === 0) return chart.empty("No readings yet");
  frame(chart, feeder, timeAxis(history), history.flatMap((p) => [p.min_pu, p.max_pu]));
  for (const run of runs(history)) {
    chart.line("secondary", run.map((p) => [p.t, p.max_pu]));
    chart.line("primary", run.map((p) => [p.t, p.min_pu]));
  }
  chart.readTimes(history, (p) => `lowest ${perUnit(p.min_pu)}, highest ${perUnit(p.max_pu)}`);
}

/**
 * @param {Chart} chart
 * @param {Feeder} feeder
 * @returns {void}
 */
function drawProfile(chart, feeder) {
  const { profile } = feeder;
  if (profile.length === 0) return chart.empty("No meter reports a voltage");
  frame(chart, feeder, valueAxis([0, 6, ...profile.map((b) => b.depth)], 0), profile.map((b) => b.voltage_pu));
  const buses = new Map(profile.map((b) => [b.bus, b]));
  for (const b of profile) {
    const parent = buses.get(b.parent ?? "");
    if (parent) chart.line("branch", [[parent.depth, parent.voltage_pu], [b.depth, b.voltage_pu]]);
    const beyond = b.voltage_pu < feeder.min_limit_pu || b.voltage_pu > feeder.max_limit_pu;
    const style = b.fed_by ? `phase${b.fed_by[0]}` : "primary";
    chart.dot(beyond ? "limit" : style, [b.depth, b.voltage_pu]);
  }
  chart.readPoints(() => [...profile].sort((a, b) => a.depth - b.depth).map((b) => ({
    key: b.bus, at: [b.depth, b.voltage_pu], text: `Bus ${b.bus}: ${perUnit(b.voltage_pu)}`,
  })));
}

/**
 * Says how wrong the utility's model of the feeder may be, and what margin it keeps for that.
 * @param {ModelError | undefined} error
 * @returns {HTMLElement[]}
 */
function modelFigures(error) {
  if (!error) return [];
  const known = error.voltage_meters > 0
    ? figure("Model error, measured", percent(error.learned),
      "How much larger the voltage meters show the drops along the feeder to be than the utility's model computes. gridloop corrects for this.")
    : figure("Model error, assumed (no voltage meters)", percent(error.stated),
      "No meter checks the utility's model of the feeder. Its limits are safe only if no line's impedance is off by more than this.");
  return [known, figure("Safety margin", perUnit(error.margin_pu), "The widest distance that any bus is kept from a voltage limit, in case the model is wrong.")];
}

/**
 * @param {string} extreme
 * @param {string} [bus]
 * @param {string} [phase]
 * @returns {string} the label of an extreme voltage
 */
function where(extreme, bus, phase) {
  if (!bus) return extreme;
  return phase ? `${extreme}, at bus ${bus}, phase ${phase}` : `${extreme}, at bus ${bus}`;
}

/**
 * @param {Status} status
 * @returns {HTMLElement[]}
 */
function feederFigures(status) {
  const figures = [
    figure(where("Lowest", status.min_bus, status.min_phase), perUnit(status.min_voltage_pu),
      "The lowest voltage on the feeder. It is measured where a bus has a meter, and otherwise computed from the load."),
    figure(where("Highest", status.max_bus, status.max_phase), perUnit(status.max_voltage_pu), "The highest voltage, found in the same way."),
    figure("Load", kW(status.load_kw), "The power of all the buses together, the fleets included."),
  ];
  if (status.unbalance) {
    figures.push(figure(where("Unbalance", status.unbalance_bus), percent(status.unbalance, 2),
      "How much the three phases' voltages differ, at the bus where they differ most: negative- over positive-sequence voltage."));
  }
  if (status.loading) {
    figures.push(figure(`Highest line loading (${status.line})`, percent(status.loading), "The flow on the most heavily loaded line, as a share of its rating."));
  }
  return [...figures, ...modelFigures(status.model_error)];
}

/**
 * @param {string} id
 * @returns {{root: HTMLElement, show: (feeder: Feeder) => void}}
 */
function feederCard(id) {
  const card = new Card(`Feeder ${id}`, INTRO);
  const history = new Chart("Voltage, p.u.", { primary: "lowest", secondary: "highest", limit: "limits" },
    "Both lines should stay between the dashed limits.");
  const profile = new Chart("Voltage along the feeder, p.u.", { phase1: "phase 1", phase2: "phase 2", phase3: "phase 3" },
    "Each dot is a bus with a voltage meter, and is red if it is beyond a limit. Voltage usually falls away from the source, which is the substation.");
  profile.root.append(el("p", "axis", "lines between the source and the bus"));
  const map = feederMap(id);
  card.root.append(el("div", "charts", history.root, profile.root), map.root);

  /** @type {(feeder: Feeder) => void} */
  const show = (feeder) => {
    const about = `limits: ${feeder.min_limit_pu} to ${feeder.max_limit_pu} of nominal voltage (p.u.)`;
    card.show({ ...feeder, state: feeder.condition, about }, feederFigures(feeder.status ?? {}));
    drawHistory(history, feeder);
    profile.root.className = feeder.profile.some((b) => b.fed_by) ? "" : "unphased";
    drawProfile(profile, feeder);
    map.show(feeder.map);
  };
  return { root: card.root, show };
}

const showCards = deck(byId("feeders"), "feeders", feederCard);

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showFeeders(state) {
  showCards(state.feeders);
}
