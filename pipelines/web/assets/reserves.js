// @ts-check
// The panel of each fleet that holds frequency reserve.

import { deck } from "./card.js";
import { Chart, runs, timeAxis, valueAxis } from "./chart.js";
import { PausableCard } from "./control.js";
import { byId, el, figure, fill, note, row } from "./dom.js";
import { clock, duration, kW, number } from "./format.js";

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
 * @property {string} explanation
 * @property {number} nominal_hz
 * @property {number} dead_band_hz
 * @property {Offer | null} offer
 * @property {{hz: number, required_kw: number, delivered_kw?: number} | null} response
 * @property {Point[]} history
 * @property {(Offer & {t: number})[]} offers
 * @property {FrequencyEvent[]} events
 */

const INTRO = "This fleet sells frequency reserve. When the grid's frequency falls, as after the loss of a generator, some devices stop " +
  "by themselves at once. When it rises, some start. gridloop tells each device in advance at which frequency to switch.";
const PAUSING = "Pause withdraws those settings, so that the devices no longer respond.";

/**
 * A point covers several samples. The one furthest from nominal is drawn, so that a short dip still shows.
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
  chart.readTimes(history, (p) => number(extreme(p), 3, "Hz"));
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
  chart.readTimes(history, (p) => `delivered ${kW(p.delivered_kw)}, required ${kW(p.required_kw)}`);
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
  /** @type {(amount: (offer: Offer) => number) => import("./chart.js").XY[]} */
  const steps = (amount) => offers.flatMap((o, i) => [[o.t, amount(o)], [offers[i + 1]?.t ?? end, amount(o)]]);
  const available = [steps((o) => o.available.shed_kw), steps((o) => -o.available.absorb_kw)];
  const awarded = [steps((o) => o.awarded.shed_kw), steps((o) => -o.awarded.absorb_kw)];
  chart.frame(timeAxis([offers[0], { t: end }]), valueAxis([...available, ...awarded].flat().map(([, kw]) => kw), 10));
  for (const line of available) chart.line("primary", line);
  for (const line of awarded) chart.line("secondary", line);
  chart.readTimes(offers, (o) => `can shed ${cover(o, "shed_kw")}; can absorb ${cover(o, "absorb_kw")}`);
}

/**
 * @param {FrequencyEvent} event
 * @returns {HTMLElement}
 */
function eventRow(event) {
  const title = `${clock(event.time)} ${event.kind === "under" ? "fell" : "rose"} to ${number(event.nadir_hz, 3, "Hz")}`;
  if (!event.final) return row(title, el("span", "badge notice", "under way"));
  const required = number(event.required_kwh, 2, "kWh");
  const energy = event.delivered_kwh === undefined
    ? `${required} was required. No meter showed what was delivered.`
    : `Delivered ${number(event.delivered_kwh, 2)} of the ${required} required.`;
  const lasted = duration((Date.parse(event.end) - Date.parse(event.time)) / 1000);
  return row(title, el("span", "muted", `lasted ${lasted}`), el("p", "muted", `${energy} Steepest change: ${number(event.rocof_hz_per_s, 3, "Hz/s")}.`));
}

/**
 * @param {Offer} offer
 * @param {keyof Amount} side
 * @returns {string} what is available and what is awarded in one direction
 */
function cover(offer, side) {
  return `${kW(offer.available[side])}, award ${kW(offer.awarded[side])}`;
}

/**
 * @param {string} id
 * @returns {{root: HTMLElement, show: (fleet: Reserve) => void}}
 */
function reserveCard(id) {
  const card = new PausableCard(id, `Fleet ${id}`, INTRO, PAUSING);
  const frequency = new Chart("Grid frequency, Hz", { primary: "measured", band: "dead band" },
    "Inside the dead band the frequency counts as normal, and no response is required.");
  const response = new Chart("Cut in consumption, kW", { primary: "delivered", secondary: "required" },
    "In an event, delivered should follow required. Between events it wanders as the thermostats cycle.");
  const offers = new Chart("Shed (+) and absorb (−), kW", { primary: "available", secondary: "award" },
    "The award is covered while each blue line is further from 0 than its orange one.");
  const events = el("div", "");
  const recent = el("figure", "", el("figcaption", "", el("b", "", "Recent frequency events")),
    note("The last five times that the frequency moved far enough to call on the reserve."), events);
  card.root.append(el("div", "charts", frequency.root, offers.root, response.root, recent));

  /** @type {(fleet: Reserve) => void} */
  const show = (fleet) => {
    const { offer, response: newest } = fleet;
    card.show(fleet, [
      figure("Frequency", number(newest?.hz, 3, "Hz"), `The grid's frequency now. Normal is ${fleet.nominal_hz} Hz.`),
      figure("Cut required", kW(newest?.required_kw), "How much less the fleet should consume at this frequency. Below 0 it should consume more."),
      figure("Cut delivered", kW(newest?.delivered_kw), "How much less its meter shows. A dash means that there is no fresh reading."),
      figure("Can shed", kW(offer?.available.shed_kw), "The power that could be switched off if the frequency fell."),
      figure("Award to shed", kW(offer?.awarded.shed_kw), "How much of that has been sold."),
      figure("Can absorb", kW(offer?.available.absorb_kw), "The power that could be switched on if the frequency rose."),
      figure("Award to absorb", kW(offer?.awarded.absorb_kw), "How much of that has been sold."),
    ]);
    drawFrequency(frequency, fleet);
    drawResponse(response, fleet.history);
    drawOffers(offers, fleet);
    fill(events, fleet.events.length > 0 ? fleet.events.map(eventRow) : [el("p", "muted", "None.")]);
  };
  return { root: card.root, show };
}

const showCards = deck(byId("reserves"), "reserve fleets", reserveCard);

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showReserves(state) {
  showCards(state.reserves);
}
