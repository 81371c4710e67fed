// @ts-check
// The card of something that can be paused and resumed: a fleet or the portfolio.

import { Card } from "./card.js";
import { el, note, setText } from "./dom.js";
import { words } from "./format.js";

const TIMEOUT_MS = 10_000;

/**
 * @param {string} id
 * @param {string} action "pause" or "resume"
 * @returns {Promise<string>} what went wrong, if anything
 */
async function send(id, action) {
  try {
    const url = `api/fleets/${encodeURIComponent(id)}/${action}`;
    const response = await fetch(url, { method: "POST", signal: AbortSignal.timeout(TIMEOUT_MS) });
    return response.ok ? "" : `Could not ${action}: ${await response.text()}`;
  } catch {
    return `gridloop did not answer the request to ${action}. Check the state above, and try again.`;
  }
}

export class PausableCard extends Card {
  /**
   * @param {string} id
   * @param {string} title
   * @param {string} intro a note on what such a thing is
   * @param {string} pausing a note on what a pause does to the devices
   */
  constructor(id, title, intro, pausing) {
    super(title, intro);
    this.title = title;
    this.button = el("button", "pause");
    this.buttons.append(this.button);
    const failure = el("p", "failure critical toned");
    failure.role = "alert";
    this.explanation.after(failure);
    this.figures.before(note(`${pausing} A pause lasts until Resume is pressed, even if gridloop restarts.`));

    // The button is only marked as disabled while it waits, because a disabled one loses the keyboard's focus.
    this.button.addEventListener("click", async () => {
      if (this.button.ariaDisabled === "true") return;
      this.button.ariaDisabled = "true";
      failure.textContent = await send(id, this.button.value);
      this.button.ariaDisabled = "false";
    });
  }

  /** @type {Card["show"]} */
  show(head, figures) {
    super.show({ ...head, state: words(head.state) }, figures);
    const label = head.state === "paused" ? "Resume" : "Pause";
    setText(this.button, label);
    this.button.value = label.toLowerCase();
    this.button.ariaLabel = `${label} ${this.title}`;
  }
}
