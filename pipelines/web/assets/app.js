// @ts-check
// Follows the service's state, and hands it to each panel.

import { showAlerts } from "./alerts.js";
import { explainButton } from "./card.js";
import { showDevices } from "./devices.js";
import { byId } from "./dom.js";
import { showFeeders } from "./feeders.js";
import { showFleets } from "./fleets.js";
import { showLogs } from "./logs.js";
import { showPortfolio } from "./portfolio.js";
import { showRejected } from "./rejected.js";
import { showReserves } from "./reserves.js";
import { showSources } from "./sources.js";
import { showSubstations } from "./substations.js";
import { showLost, showVerdict } from "./verdict.js";

/**
 * @typedef {object} State
 * @property {string} version
 * @property {string} time
 * @property {boolean} shadow
 * @property {boolean} [simulated]
 * @property {import("./verdict.js").Verdict} verdict
 * @property {import("./portfolio.js").Portfolio | null} portfolio
 * @property {import("./dom.js").List<import("./fleets.js").Fleet>} fleets
 * @property {import("./dom.js").List<import("./reserves.js").Reserve>} reserves
 * @property {import("./dom.js").List<import("./substations.js").Substations>} substations
 * @property {import("./dom.js").List<import("./feeders.js").Feeder>} feeders
 * @property {import("./devices.js").Devices} [devices]
 * @property {import("./alerts.js").Alerts} alerts
 * @property {import("./dom.js").List<import("./sources.js").Source>} sources
 * @property {import("./dom.js").List<import("./rejected.js").Rejection>} rejected
 * @property {import("./logs.js").Log[]} [logs]
 */

const PANELS = [showVerdict, showPortfolio, showFleets, showReserves, showSubstations, showFeeders, showDevices, showAlerts, showSources, showRejected, showLogs];
// A state comes every second, so a longer silence is a dead connection.
const SILENCE_MS = 5000;
const RETRY_MS = 1000;

const filter = /** @type {HTMLInputElement} */ (byId("filter"));
/** @type {EventSource | undefined} */
let events;
/** @type {string | undefined} */
let lastTime;
let timer = 0;

/**
 * Runs action after a delay, and cancels whatever was scheduled before.
 * @param {() => void} action
 * @param {number} ms
 * @returns {void}
 */
function after(action, ms) {
  clearTimeout(timer);
  timer = setTimeout(action, ms);
}

/** @returns {void} */
function connect() {
  events?.close();
  events = new EventSource(`api/events?${new URLSearchParams({ filter: filter.value.trim() })}`);
  events.onmessage = receive;
  events.onerror = lose;
  after(lose, SILENCE_MS);
}

/**
 * @param {MessageEvent<string>} event
 * @returns {void}
 */
function receive(event) {
  /** @type {State} */
  const state = JSON.parse(event.data);
  after(lose, SILENCE_MS);
  lastTime = state.time;
  const filterable = [state.fleets, state.reserves, state.substations, state.feeders, state.sources, state.devices?.devices];
  const someLeftOut = filterable.some((list) => list && list.total > list.items.length);
  if (someLeftOut) filter.hidden = false;
  for (const show of PANELS) show(state);
}

/** @returns {void} */
function lose() {
  events?.close();
  showLost(lastTime);
  after(connect, RETRY_MS);
}

for (const section of document.querySelectorAll("section")) {
  const name = section.dataset.explains;
  if (name) section.querySelector("header")?.append(explainButton(section, name));
}
filter.addEventListener("input", connect);
connect();
