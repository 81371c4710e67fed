// @ts-check
// The panel of how fresh each input is.

import { byId, el, fill, more, note, row } from "./dom.js";
import { duration } from "./format.js";

/**
 * @typedef {object} Source
 * @property {string} name
 * @property {string} subject
 * @property {string} explanation
 * @property {import("./dom.js").Level} level
 * @property {boolean} stale
 * @property {number} stale_after_s
 * @property {number | null} age_s
 * @property {number} [offset_s] how far its timestamps are ahead of the clock
 */

/**
 * @param {Source} source
 * @returns {HTMLElement}
 */
function age(source) {
  if (source.age_s === null) return source.level === "ok" ? el("span", "muted", "none (optional)") : el("span", "badge warning", "no data");
  return source.stale ? el("span", "badge warning", `stale, ${duration(source.age_s)}`) : el("span", "badge ok", `${duration(source.age_s)} ago`);
}

/**
 * @param {Source} source
 * @returns {HTMLElement}
 */
function sourceRow(source) {
  // The subject is always shown for a source that is missing, and otherwise only as a note.
  const subject = el("p", source.level === "warning" ? "muted" : "note", el("code", "", source.subject));
  const below = [subject, note(`${source.explanation} Stale after ${duration(source.stale_after_s)}.`)];
  if (source.offset_s) {
    const side = source.offset_s > 0 ? "ahead of" : "behind";
    below.push(el("p", "muted", `Its timestamps are ${duration(Math.abs(source.offset_s))} ${side} gridloop's clock.`));
  }
  return row(source.name, age(source), ...below);
}

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showSources({ sources }) {
  fill(byId("sources"), [...sources.items.map(sourceRow), more(sources, "sources", "None is in a worse state than these.")]);
}
