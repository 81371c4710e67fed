// @ts-check
// The panel of the portfolio: its tracking, and what each fleet adds to it.

import { Chart, runs, timeAxis, valueAxis } from "./chart.js";
import { fleetHeader } from "./control.js";
import { byId, el, figure, fill, more } from "./dom.js";
import { drawPower, marketFigures, trackingFigures } from "./fleets.js";
import { number } from "./format.js";

/** @typedef {{id: string, history: import("./fleets.js").Point[]}} Member */
/** @typedef {import("./fleets.js").Fleet & {tracking: number, members: import("./dom.js").List<Member>}} Portfolio */

/**
 * @param {import("./fleets.js").Point} point
 * @returns {number}
 */
function deviation(point) {
  return point.power_kw - point.baseline_kw;
}

/**
 * @param {Chart} chart
 * @param {Member[]} members
 * @returns {void}
 */
function drawMembers(chart, members) {
  const points = members.flatMap((m) => m.history);
  if (points.length === 0) return chart.empty("No readings yet");
  const time = timeAxis(members.map((m) => m.history).reduce((a, b) => (b.length > a.length ? b : a)));
  chart.frame(time, valueAxis([0, ...points.map(deviation)], 10));
  for (const [i, { history }] of members.entries()) {
    for (const run of runs(history.filter((p) => p.t >= time.min && p.t <= time.max))) {
      chart.line(`member${i}`, run.map((p) => [p.t, deviation(p)]));
    }
  }
}

/**
 * @param {Portfolio} first
 * @returns {(portfolio: Portfolio) => void}
 */
function portfolioCard({ id, members }) {
  const [header, figures] = [fleetHeader(id, id === "portfolio" ? "Portfolio" : `Portfolio ${id}`), el("dl", "figures")];
  const power = new Chart("Tracking, kW", { secondary: "target", primary: "power" });
  const split = new Chart("Who delivers what, kW from baseline", Object.fromEntries(members.items.map((m, i) => [`member${i}`, m.id])));
  const root = el("section", "card", ...header.parts, figures, el("div", "charts even", power.root, split.root), more(members, "fleets are"));
  byId("portfolio").replaceChildren(root);

  return (portfolio) => {
    root.className = `card ${portfolio.level}`;
    header.show(portfolio);
    fill(figures, [
      figure("Running score", number(portfolio.score?.composite, 2)),
      ...trackingFigures(portfolio),
      figure("Capacity", number(portfolio.status?.capacity_kw, 0, "kW")),
      ...marketFigures(portfolio),
      figure("Fleets tracking", `${portfolio.tracking} of ${portfolio.members.total}`),
    ]);
    drawPower(power, portfolio.history);
    drawMembers(split, portfolio.members.items);
  };
}

/** @type {{key: string, show: (portfolio: Portfolio) => void} | undefined} */
let card;

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showPortfolio({ portfolio }) {
  if (!portfolio) {
    card = undefined;
    return byId("portfolio").replaceChildren();
  }
  // The service may come back with another configuration.
  const key = [portfolio.id, portfolio.members.total, ...portfolio.members.items.map((m) => m.id)].join();
  if (card?.key !== key) card = { key, show: portfolioCard(portfolio) };
  card.show(portfolio);
}
