// @ts-check
// Lets a chart's values be read with a mouse, a finger or the arrow keys.

import { el, setText, shape } from "./dom.js";

/**
 * A Stop is a place where the cursor can rest.
 * @typedef {object} Stop
 * @property {number | string} key a time or a bus, by which the cursor finds the stop again in the next drawing
 * @property {number} x in pixels
 * @property {number} [y] in pixels. Without it the stop is the whole column at x.
 * @property {string} text
 */

/** How many stops each key moves the cursor by. */
const MOVES = new Map([
  ["ArrowLeft", -1], ["ArrowDown", -1], ["PageDown", -15], ["Home", -Infinity],
  ["ArrowRight", 1], ["ArrowUp", 1], ["PageUp", 15], ["End", Infinity],
]);

export class Cursor {
  /** @param {SVGElement} svg */
  constructor(svg) {
    this.svg = svg;
    this.mark = shape("path", { class: "cursor" });
    this.readout = el("p", "readout");
    /** Lists the stops in order. It is called only while someone reads the chart. @type {() => Stop[]} */
    this.stops = () => [];
    /** The key of the stop that the cursor is at, if it is shown. @type {Stop["key"] | undefined} */
    this.key = undefined;

    // To a screen reader the chart is a slider, whose value is the text of a stop.
    svg.role = "slider";
    svg.ariaValueNow = "0";
    svg.tabIndex = 0;
    svg.addEventListener("keydown", (event) => this.press(event));
    svg.addEventListener("pointermove", (event) => this.point(event));
    svg.addEventListener("pointerdown", (event) => {
      this.point(event);
      svg.focus({ preventScroll: true }); // the values stay after a finger lifts, until the focus goes elsewhere
    });
    svg.addEventListener("pointerleave", (event) => {
      if (event.pointerType === "mouse") this.hide();
    });
    svg.addEventListener("pointercancel", () => this.hide()); // the finger is scrolling the page
    svg.addEventListener("focus", () => this.move(0));
    svg.addEventListener("blur", () => this.hide());
  }

  /**
   * Takes the stops of a new drawing, and puts the cursor back where it was.
   * @param {() => Stop[]} stops
   * @returns {void}
   */
  setStops(stops) {
    this.stops = stops;
    if (this.key !== undefined) this.move(0);
  }

  /**
   * @param {KeyboardEvent} event
   * @returns {void}
   */
  press(event) {
    if (event.key === "Escape") this.hide();
    const by = MOVES.get(event.key);
    const browserShortcut = event.altKey || event.ctrlKey || event.metaKey;
    if (by === undefined || browserShortcut) return;
    event.preventDefault();
    this.move(by);
  }

  /**
   * Moves by a number of stops. A cursor that was hidden starts from the last.
   * @param {number} by
   * @returns {void}
   */
  move(by) {
    const { key } = this;
    const stops = this.stops();
    // A time may have left the chart, and the next one then takes its place.
    const found = stops.findIndex((stop) => (typeof key === "number" ? Number(stop.key) >= key : stop.key === key));
    const last = stops.length - 1;
    const from = found < 0 ? last : found;
    this.show(stops, Math.min(Math.max(from + by, 0), last));
  }

  /**
   * Moves to the stop that is nearest the pointer.
   * @param {PointerEvent} event
   * @returns {void}
   */
  point(event) {
    const { left, top } = this.svg.getBoundingClientRect();
    const [x, y] = [event.clientX - left, event.clientY - top];
    const stops = this.stops();
    const distances = stops.map((stop) => Math.hypot(stop.x - x, (stop.y ?? y) - y));
    this.show(stops, distances.reduce((best, distance, i) => (distance < distances[best] ? i : best), 0));
  }

  /**
   * @param {Stop[]} stops
   * @param {number} index
   * @returns {void}
   */
  show(stops, index) {
    if (stops.length === 0) return this.hide();
    const { key, x, y, text } = stops[index];
    this.key = key;
    const column = `M${x},0V${this.svg.clientHeight}`;
    const box = `M${x},${y}m-6,-6h12v12h-12z`;
    this.mark.setAttribute("d", y === undefined ? column : box);
    this.svg.append(this.mark);
    setText(this.readout, text);
    this.svg.ariaValueMax = String(stops.length - 1);
    this.svg.ariaValueNow = String(index);
    this.svg.ariaValueText = text;
  }

  /** @returns {void} */
  hide() {
    this.key = undefined;
    this.mark.remove();
    setText(this.readout, "");
  }
}
