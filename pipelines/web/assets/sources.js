// @ts-check
// The panel of how fresh each input is.

import { byId, el, fill, more, row } from "./dom.js";
import { duration } from "./format.js";

/** @typedef {{name: string, subject: string, level: import("./dom.js").Level, stale: boolean, age_s: number | null, offset_s?: number}} Source */

/**
 * @param {Source} source
 * @returns {HTMLElement}
 */
function age(source) {
  if (source.age_s === null) return source.level === "ok" ? el("span", "muted", "none (optional)") : el("span", "badge warning", "no data");
  return source.stale ? el("span", "badge warning", `stale, ${duration(source.age_s)}`) : el("span", "badge ok", duration(source.age_s));
}

/**
 * @param {Source} source
 * @returns {HTMLElement}
 */
function sourceRow(source) {
  const below = [];
  if (source.level === "warning") below.push(el("code", "muted", source.subject));
  if (source.offset_s) {
    const side = source.offset_s > 0 ? "ahead of" : "behind";
    below.push(el("p", "muted", `timestamps ${duration(Math.abs(source.offset_s))} ${side} the clock`));
  }
  return row(source.name, age(source), ...below);
}

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showSources({ sources }) {
  fill(byId("sources"), [...sources.items.map(sourceRow), more(sources, "are no worse, and")]);
}
