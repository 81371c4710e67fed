// @ts-check
// The panel of each fleet that holds frequency reserve.

import { Chart, runs, timeAxis, valueAxis } from "./chart.js";
import { fleetHeader } from "./control.js";
import { byId, cards, el, figure, fill, row } from "./dom.js";
import { clock, duration, number } from "./format.js";

/** @typedef {{shed_kw: number, absorb_kw: number}} Amount */
/** @typedef {{t: number, min_hz: number, max_hz: number, required_kw: number, delivered_kw?: number}} Point */
/** @typedef {{available: Amount, awarded: Amount}} Offer */
/**
 * @typedef {object} FrequencyEvent
 * @property {string} time
 * @property {string} end
 * @property {"under" | "over"} kind
 * @property {boolean} final
 * @property {number} nadir_hz
 * @property {number} rocof_hz_per_s
 * @property {number} required_kwh
 * @property {number} [delivered_kwh]
 */
/**
 * @typedef {object} Reserve
 * @property {string} id
 * @property {string} about
 * @property {import("./dom.js").Level} level
 * @property {string} state
 * @property {number} nominal_hz
 * @property {number} dead_band_hz
 * @property {Offer | null} offer
 * @property {{hz: number, required_kw: number, delivered_kw?: number} | null} response
 * @property {Point[]} history
 * @property {(Offer & {t: number})[]} offers
 * @property {FrequencyEvent[]} events
 */

/**
 * Draws each point at its extreme, so that no nadir is lost.
 * @param {Chart} chart
 * @param {Reserve} fleet
 * @returns {void}
 */
function drawFrequency(chart, { history, nominal_hz: nominal, dead_band_hz: band }) {
  if (history.length === 0) return chart.empty("No frequency yet");
  /** @type {(p: Point) => number} */
  const extreme = (p) => (nominal - p.min_hz > p.max_hz - nominal ? p.min_hz : p.max_hz);
  const [xs, low, high] = [timeAxis(history), nominal - band, nominal + band];
  chart.frame(xs, valueAxis([low, high, ...history.map(extreme)], 0.1));
  chart.line("band", [[xs.min, high], [xs.max, high], [xs.max, low], [xs.min, low]]);
  for (const run of runs(history)) chart.line("primary", run.map((p) => [p.t, extreme(p)]));
}

/**
 * @param {Chart} chart
 * @param {Point[]} history
 * @returns {void}
 */
function drawResponse(chart, history) {
  if (history.length === 0) return chart.empty("No frequency yet");
  chart.frame(timeAxis(history), valueAxis([0, ...history.flatMap((p) => [p.required_kw, p.delivered_kw ?? 0])], 10));
  const metered = history.filter((p) => p.delivered_kw !== undefined);
  for (const run of runs(metered)) chart.line("primary", run.map((p) => [p.t, p.delivered_kw ?? 0]));
  for (const run of runs(history)) chart.line("secondary", run.map((p) => [p.t, p.required_kw]));
}

/**
 * Draws shedding above zero and absorbing below it. An offer holds until the next.
 * @param {Chart} chart
 * @param {Reserve} fleet
 * @returns {void}
 */
function drawOffers(chart, { offers, history }) {
  if (offers.length === 0) return chart.empty("No offer yet");
  const end = Math.max(offers[offers.length - 1].t, history.at(-1)?.t ?? 0);
  /** @type {(kw: (offer: Offer) => number) => import("./chart.js").XY[]} */
  const steps = (kw) => offers.flatMap((o, i) => [[o.t, kw(o)], [offers[i + 1]?.t ?? end, kw(o)]]);
  const available = [steps((o) => o.available.shed_kw), steps((o) => -o.available.absorb_kw)];
  const awarded = [steps((o) => o.awarded.shed_kw), steps((o) => -o.awarded.absorb_kw)];
  chart.frame(timeAxis([offers[0], { t: end }]), valueAxis([...available, ...awarded].flat().map(([, kw]) => kw), 10));
  for (const line of available) chart.line("primary", line);
  for (const line of awarded) chart.line("secondary", line);
}

/**
 * @param {FrequencyEvent} event
 * @returns {HTMLElement}
 */
function eventRow(event) {
  const title = `${clock(event.time)} ${event.kind}-frequency, ${number(event.nadir_hz, 3, "Hz")}`;
  if (!event.final) return row(title, el("span", "badge notice", "under way"));
  const required = number(event.required_kwh, 2, "kWh");
  const energy = event.delivered_kwh === undefined ? `${required} required, not metered` : `delivered ${number(event.delivered_kwh, 2)} of ${required}`;
  const lasted = duration((Date.parse(event.end) - Date.parse(event.time)) / 1000);
  return row(title, el("span", "muted", lasted), el("p", "muted", `${number(event.rocof_hz_per_s, 3, "Hz/s")}; ${energy}`));
}

/**
 * @param {Offer | null} offer
 * @param {keyof Amount} side
 * @returns {string}
 */
function cover(offer, side) {
  return offer ? `${number(offer.available[side], 0)} / ${number(offer.awarded[side], 0, "kW")}` : "–";
}

/**
 * @param {string} id
 * @returns {{root: HTMLElement, show: (fleet: Reserve) => void}}
 */
function reserveCard(id) {
  const [header, figures, events] = [fleetHeader(id), el("dl", "figures"), el("div", "")];
  const frequency = new Chart("Frequency, Hz", { primary: "measured", band: "dead band" });
  const response = new Chart("Cut in consumption, kW", { secondary: "required", primary: "delivered" });
  const offers = new Chart("Shed (+) and absorb (−), kW", { primary: "available", secondary: "awarded" });
  const recent = el("figure", "", el("figcaption", "", el("b", "", "Recent events")), events);
  const root = el("section", "card", ...header.parts, figures, el("div", "charts", frequency.root, offers.root, response.root, recent));

  /** @type {(fleet: Reserve) => void} */
  const show = (fleet) => {
    root.className = `card ${fleet.level}`;
    header.show(fleet);
    fill(figures, [
      figure("Frequency", number(fleet.response?.hz, 3, "Hz")),
      figure("Required", number(fleet.response?.required_kw, 0, "kW")),
      figure("Delivered", number(fleet.response?.delivered_kw, 0, "kW")),
      figure("Shed, available / awarded", cover(fleet.offer, "shed_kw")),
      figure("Absorb, available / awarded", cover(fleet.offer, "absorb_kw")),
    ]);
    drawFrequency(frequency, fleet);
    drawResponse(response, fleet.history);
    drawOffers(offers, fleet);
    fill(events, fleet.events.length > 0 ? fleet.events.map(eventRow) : [el("p", "muted", "None.")]);
  };
  return { root, show };
}

const deck = cards(byId("reserves"), "reserve fleets", reserveCard);

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showReserves(state) {
  deck(state.reserves);
}
