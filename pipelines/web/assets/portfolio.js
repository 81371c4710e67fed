// @ts-check
// The panel of the portfolio: its tracking, and what each fleet adds to it.

import { Chart, runs, timeAxis, valueAxis } from "./chart.js";
import { PausableCard } from "./control.js";
import { byId, el, figure, more } from "./dom.js";
import { drawPower, heading, PAUSING, powerChart, regulationFigures } from "./fleets.js";
import { kW } from "./format.js";

/** @typedef {{id: string, history: import("./fleets.js").Point[]}} Member */
/** @typedef {import("./fleets.js").Fleet & {tracking: number, members: import("./dom.js").List<Member>}} Portfolio */

/** Points of two fleets that are closer in time than this are read together. */
const SAME_STEP_MS = 2000;
const INTRO = "A portfolio is several fleets that sell regulation as one: together they consume a little less or more, every few seconds, " +
  "as the grid operator's signal asks. Where one fleet is held back, the others can make up for it.";

/**
 * @param {import("./fleets.js").Point} point
 * @returns {number} how far the power is above the baseline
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
  const longest = members.map((m) => m.history).reduce((a, b) => (b.length > a.length ? b : a));
  const time = timeAxis(longest);
  chart.frame(time, valueAxis([0, ...points.map(deviation)], 10));
  for (const [i, { history }] of members.entries()) {
    for (const run of runs(history.filter((p) => p.t >= time.min && p.t <= time.max))) {
      chart.line(`member${i}`, run.map((p) => [p.t, deviation(p)]));
    }
  }
  chart.readTimes(longest, ({ t }) => members.map(({ id, history }) => {
    const point = history.find((p) => Math.abs(p.t - t) < SAME_STEP_MS);
    return `${id} ${kW(point && deviation(point))}`;
  }).join(", "));
}

/**
 * @param {Portfolio} first
 * @returns {(portfolio: Portfolio) => void}
 */
function portfolioCard({ id, members }) {
  const card = new PausableCard(id, id === "portfolio" ? "Portfolio" : `Portfolio ${id}`, INTRO, PAUSING);
  const power = powerChart();
  const split = new Chart("Each fleet's part, kW", Object.fromEntries(members.items.map((m, i) => [`member${i}`, m.id])),
    "How far each fleet's power is from its own baseline. Below 0 it consumes less than it would if left alone.");
  card.root.append(el("div", "charts even", power.root, split.root), more(members, "fleets in this chart"));
  byId("portfolio").replaceChildren(card.root);

  return (portfolio) => {
    card.show(heading(portfolio), [
      ...regulationFigures(portfolio),
      figure("Fleets tracking", `${portfolio.tracking} of ${portfolio.members.total}`, "How many of its fleets are being commanded. Each has a card below."),
    ]);
    drawPower(power, portfolio.history);
    drawMembers(split, portfolio.members.items);
  };
}

/** @type {{key: string, show: (portfolio: Portfolio) => void} | undefined} */
let current;

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showPortfolio({ portfolio }) {
  if (!portfolio) {
    current = undefined;
    return byId("portfolio").replaceChildren();
  }
  // The card is built anew if the service has come back with other fleets.
  const key = [portfolio.id, portfolio.members.total, ...portfolio.members.items.map((m) => m.id)].join();
  if (current?.key !== key) current = { key, show: portfolioCard(portfolio) };
  current.show(portfolio);
}
