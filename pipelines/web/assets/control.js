// @ts-check
// The header of a fleet's or the portfolio's card, with its button to pause and resume.

import { el, setText } from "./dom.js";
import { words } from "./format.js";

/**
 * @param {string} id
 * @param {string} action
 * @returns {Promise<string>} what went wrong, if anything
 */
async function control(id, action) {
  try {
    const url = `api/fleets/${encodeURIComponent(id)}/${action}`;
    const response = await fetch(url, { method: "POST", signal: AbortSignal.timeout(10_000) });
    return response.ok ? "" : `Could not ${action}: ${await response.text()}`;
  } catch {
    return `The service did not answer the request to ${action}.`;
  }
}

/**
 * @param {string} id
 * @param {string} [title]
 * @returns {{parts: HTMLElement[], show: (fleet: {state: string, about: string}) => void}}
 */
export function fleetHeader(id, title = `Fleet ${id}`) {
  const [badge, about, button] = [el("span", "badge"), el("span", "muted"), el("button", "")];
  const failure = el("p", "failure critical toned");
  button.addEventListener("click", async () => {
    button.disabled = true;
    failure.textContent = await control(id, button.value);
    button.disabled = false;
  });

  return {
    parts: [el("header", "", el("h2", "", title), badge, about, button), failure],
    show(fleet) {
      const paused = fleet.state === "paused";
      setText(badge, words(fleet.state));
      setText(about, fleet.about);
      setText(button, paused ? "Resume" : "Pause");
      button.value = paused ? "resume" : "pause";
    },
  };
}
