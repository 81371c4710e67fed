// @ts-check
// The top of the page: the mode, and whether all is well.

import { adviceLines, byId, el, fill, setText } from "./dom.js";
import { clock } from "./format.js";

/** @typedef {import("./dom.js").Advice} Advice */
/** @typedef {Advice & {text: string}} Finding */
/** @typedef {Advice & {level: import("./dom.js").Level, headline: string, findings: import("./dom.js").List<Finding>}} Verdict */

/** @type {Advice} */
const WELL = { effect: "Data is arriving and no alert is firing. There is nothing that you need to do." };
/** @type {Advice} */
const WELL_WITH_NOTICES = { effect: "Data is arriving and no alert is firing. What follows is worth knowing, but is not urgent." };
/** @type {Advice} */
const WELL_IN_SHADOW = {
  effect: "Data is arriving and no alert is firing. In shadow mode gridloop works out its commands, but sends none.",
  action: "Check that each fleet's baseline is near its power (that of chargers is lower by design). To take control, set mode: active in the configuration and reload it.",
};

/**
 * @param {Verdict} verdict
 * @returns {void}
 */
function banner(verdict) {
  const { level, headline, findings } = verdict;
  for (const name of ["ok", "warning", "critical"]) byId("verdict").classList.toggle(name, name === level);
  const [, first, rest] = headline.match(/^(.*?\.) (.*)$/s) ?? ["", headline, ""];
  fill(byId("headline"), [el("span", "", `${first} `), el("span", "detail", rest)]);
  fill(byId("advice"), adviceLines(verdict));
  const items = findings.items.map((f) => el("li", "", f.text, el("div", "note", ...adviceLines(f))));
  const unlisted = findings.total - findings.items.length;
  if (unlisted > 0) items.push(el("li", "", `And ${unlisted} more.`));
  fill(byId("findings"), items);
  document.title = `${first} · gridloop`;
}

/**
 * @param {import("./app.js").State} state
 * @returns {string}
 */
function describeMode({ shadow, simulated }) {
  if (shadow && simulated) return "SHADOW mode, simulated: no command reaches a device";
  if (shadow) return "SHADOW mode: no command reaches a device";
  return simulated ? "Simulation: commands reach only simulated devices" : "Active mode: commands reach the devices";
}

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showVerdict(state) {
  const { verdict, shadow } = state;
  document.body.classList.remove("lost");
  const whenActive = verdict.findings.total > 0 ? WELL_WITH_NOTICES : WELL;
  const whenWell = shadow ? WELL_IN_SHADOW : whenActive;
  banner(verdict.level === "ok" ? { ...verdict, ...whenWell } : verdict);
  byId("mode").className = shadow ? "shadow" : "";
  setText(byId("mode"), describeMode(state));
  setText(byId("clock"), `${clock(state.time)} UTC`);
  setText(byId("version"), `This is gridloop ${state.version}.`);
}

/**
 * @param {string | undefined} since the time of the last state
 * @returns {void}
 */
export function showLost(since) {
  document.body.classList.add("lost");
  banner({
    level: "critical",
    headline: since ? `Connection lost. What is shown below is from ${clock(since)} UTC.` : "Connection lost.",
    effect: "This page can't reach gridloop. If only the network is at fault, control goes on. If gridloop has stopped, the devices run by themselves.",
    action: "Check that gridloop is running. This page keeps trying, and recovers by itself.",
    findings: { items: [], total: 0 },
  });
}
