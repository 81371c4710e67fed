// @ts-check
// The panel of each feeder's voltages.

import { Chart, runs, timeAxis, valueAxis } from "./chart.js";
import { byId, cards, el, figure, fill, setText } from "./dom.js";
import { feederMap } from "./feedermap.js";
import { number } from "./format.js";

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
 * @property {number} min_limit_pu
 * @property {number} max_limit_pu
 * @property {Status | null} status
 * @property {{t: number, min_pu: number, max_pu: number}[]} history
 * @property {{bus: string, parent?: string, fed_by?: string, depth: number, voltage_pu: number}[]} profile
 * @property {import("./feedermap.js").MapState} [map]
 */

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
    chart.dot(beyond ? "limit" : style, [b.depth, b.voltage_pu], `Bus ${b.bus}: ${number(b.voltage_pu, 3, "p.u.")}`);
  }
}

/**
 * Says what the utility knows of its model's error, and which margin it keeps for the rest.
 * @param {ModelError | undefined} error
 * @returns {HTMLElement[]}
 */
function modelFigures(error) {
  if (!error) return [];
  const known = error.voltage_meters > 0
    ? figure("Model error, learned", number(100 * error.learned, 0, "%"))
    : figure("No voltage meters: safety rests on a stated model error", number(100 * error.stated, 0, "%"));
  return [known, figure("Widest margin", number(error.margin_pu, 3, "p.u."))];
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
 * @param {string} id
 * @returns {{root: HTMLElement, show: (feeder: Feeder) => void}}
 */
function feederCard(id) {
  const [badge, figures] = [el("span", "badge"), el("dl", "figures")];
  const history = new Chart("Voltage, p.u.", { primary: "lowest", secondary: "highest", limit: "limits" });
  const profile = new Chart("By lines from the source", { phase1: "phase 1", phase2: "2", phase3: "3" });
  const map = feederMap(id);
  const root = el("section", "card",
    el("header", "", el("h2", "", `Feeder ${id}`), badge), figures, el("div", "charts", history.root, profile.root), map.root);

  /** @type {(feeder: Feeder) => void} */
  const show = (feeder) => {
    const { status } = feeder;
    root.className = `card ${feeder.level}`;
    setText(badge, feeder.condition);
    fill(figures, [
      figure(where("Lowest", status?.min_bus, status?.min_phase), number(status?.min_voltage_pu, 3, "p.u.")),
      figure(where("Highest", status?.max_bus, status?.max_phase), number(status?.max_voltage_pu, 3, "p.u.")),
      ...(status?.unbalance ? [figure(where("Unbalance", status.unbalance_bus), number(100 * status.unbalance, 2, "%"))] : []),
      figure("Load", number(status?.load_kw, 0, "kW")),
      ...(status?.loading ? [figure(`Loading of line ${status.line}`, number(100 * status.loading, 0, "%"))] : []),
      ...modelFigures(status?.model_error),
    ]);
    drawHistory(history, feeder);
    profile.root.className = feeder.profile.some((b) => b.fed_by) ? "" : "unphased";
    drawProfile(profile, feeder);
    map.show(feeder.map);
  };
  return { root, show };
}

const deck = cards(byId("feeders"), "feeders", feederCard);

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showFeeders(state) {
  deck(state.feeders);
}
