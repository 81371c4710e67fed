// @ts-check
// The top of the page: the mode, and whether all is well.

import { byId, el, fill, setText } from "./dom.js";
import { clock } from "./format.js";

/** @typedef {{level: import("./dom.js").Level, headline: string, findings: import("./dom.js").List<{text: string}>}} Verdict */

/**
 * @param {import("./dom.js").Level} level
 * @param {string} headline
 * @param {string[]} findings
 * @returns {void}
 */
function banner(level, headline, findings) {
  byId("verdict").className = level;
  setText(byId("headline"), headline);
  fill(byId("findings"), findings.map((text) => el("li", "", text)));
  document.title = `${headline} · gridloop`;
}

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showVerdict({ verdict, shadow, time, version }) {
  const { items, total } = verdict.findings;
  const rest = total > items.length ? [`And ${total - items.length} more.`] : [];
  document.body.classList.remove("lost");
  banner(verdict.level, verdict.headline, [...items.map((f) => f.text), ...rest]);
  byId("mode").className = shadow ? "shadow" : "";
  setText(byId("mode"), shadow ? "SHADOW: no command reaches a device" : "Active mode");
  setText(byId("clock"), `${clock(time)} UTC`);
  byId("clock").title = `gridloop ${version}`;
}

/**
 * @param {string | undefined} since the time of the last state
 * @returns {void}
 */
export function showLost(since) {
  document.body.classList.add("lost");
  const shown = since ? `What is shown is from ${clock(since)} UTC. ` : "";
  banner("critical", "Connection lost", [`${shown}Trying to reach gridloop again…`]);
}
