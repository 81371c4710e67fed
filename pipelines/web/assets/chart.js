// @ts-check
// Draws charts as SVG, at the size that the style sheet gives them.

import { Cursor } from "./cursor.js";
import { el, note, shape } from "./dom.js";
import { clock, number } from "./format.js";

/** @typedef {{min: number, max: number, ticks: number[], label: (value: number) => string}} Axis */
/** @typedef {[number, number]} XY */

const MARGIN = { left: 46, right: 20, top: 8, bottom: 20 };
const LABEL_HEIGHT = 17;
/** The most that a character of an axis label takes, in pixels. */
const DIGIT_WIDTH = 8;
const MINUTE = 60_000;

/**
 * @param {number} min
 * @param {number} max
 * @param {number} step
 * @returns {number[]} the multiples of step from min to max
 */
function multiples(min, max, step) {
  const first = Math.ceil(min / step);
  return Array.from({ length: Math.floor(max / step) - first + 1 }, (_, i) => (first + i) * step);
}

/**
 * @param {number[]} values
 * @param {number} leastSpan keeps noise from filling the chart
 * @returns {Axis}
 */
export function valueAxis(values, leastSpan) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const span = Math.max(high - low, leastSpan) * 1.1;
  const [min, max] = [(low + high - span) / 2, (low + high + span) / 2];
  const power = 10 ** Math.floor(Math.log10(span / 6));
  const step = power * ([1, 2, 5].find((m) => m * power >= span / 6) ?? 10);
  const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  return { min, max, ticks: multiples(min, max, step), label: (v) => number(v, digits) };
}

/**
 * @param {{t: number}[]} points in order
 * @returns {Axis}
 */
export function timeAxis(points) {
  const max = points[points.length - 1].t;
  const min = Math.min(points[0].t, max - 2 * MINUTE);
  const step = MINUTE * ([1, 2].find((m) => max - min <= 5 * m * MINUTE) ?? 5);
  return { min, max, ticks: multiples(min, max, step), label: (t) => clock(t).slice(0, 5) };
}

/**
 * Splits a series where its points stop for a while, so that no line bridges a gap.
 * @template {{t: number}} P
 * @param {P[]} points
 * @returns {P[][]}
 */
export function runs(points) {
  const steps = points.slice(1).map((p, i) => p.t - points[i].t).sort((a, b) => a - b);
  const gap = 5 * (steps[steps.length >> 1] ?? 0);
  /** @type {P[][]} */
  const found = [];
  for (const [i, p] of points.entries()) {
    if (i === 0 || p.t - points[i - 1].t > gap) found.push([]);
    found[found.length - 1].push(p);
  }
  return found;
}

/** A Chart is a captioned figure. A drawing is either empty, or begins with frame or plan and ends with readTimes or readPoints. */
export class Chart {
  /**
   * @param {string} title
   * @param {Record<string, string>} legend names by their class in the style sheet
   * @param {string} meaning a note on how to read the chart
   */
  constructor(title, legend, meaning) {
    const keys = Object.entries(legend).map(([style, name]) => el("span", `key ${style}`, name));
    this.svg = shape("svg", { "aria-label": title });
    this.cursor = new Cursor(this.svg);
    const caption = el("figcaption", "", el("b", "", title), ...keys);
    this.root = el("figure", "", caption, note(meaning), el("div", "plot", this.cursor.readout, this.svg));
    /** Turns values into pixels. @type {(point: XY) => XY} */
    this.place = (point) => point;
  }

  /**
   * @param {string} why
   * @returns {void}
   */
  empty(why) {
    this.svg.replaceChildren(shape("text", { x: "50%", y: "50%", "text-anchor": "middle" }, why));
    this.svg.classList.add("empty");
    this.svg.ariaValueText = why;
    this.cursor.setStops(() => []);
  }

  /** @returns {DOMRect} the room that there is for a new drawing */
  clear() {
    this.svg.classList.remove("empty");
    this.svg.replaceChildren();
    return this.svg.getBoundingClientRect();
  }

  /**
   * @param {Axis} xs
   * @param {Axis} ys
   * @returns {void}
   */
  frame(xs, ys) {
    const { width, height } = this.clear();
    const left = Math.max(MARGIN.left, ...ys.ticks.map((tick) => DIGIT_WIDTH * ys.label(tick).length + 6));
    const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
    this.place = ([x, y]) => [
      left + ((x - xs.min) / (xs.max - xs.min)) * (right - left),
      bottom - ((y - ys.min) / (ys.max - ys.min)) * (bottom - MARGIN.top),
    ];
    // Where the labels would touch, every other one is drawn, with 0 among them.
    const crowded = (bottom - MARGIN.top) / ys.ticks.length < LABEL_HEIGHT;
    const zero = Math.max(ys.ticks.indexOf(0), 0);
    for (const tick of ys.ticks.filter((_, i) => !crowded || (i - zero) % 2 === 0)) {
      const [x, y] = this.place([xs.min, tick]);
      this.line("grid", [[xs.min, tick], [xs.max, tick]]);
      this.svg.append(shape("text", { x: x - 6, y: y + 4, "text-anchor": "end" }, ys.label(tick)));
    }
    for (const tick of xs.ticks) {
      const [x, y] = this.place([tick, ys.min]);
      this.svg.append(shape("text", { x, y: y + 15, "text-anchor": "middle" }, xs.label(tick)));
    }
  }

  /**
   * Begins a drawing with no axes, at the largest scale that is the same both ways.
   * @param {number} planWidth
   * @param {number} planHeight
   * @returns {void}
   */
  plan(planWidth, planHeight) {
    const { width, height } = this.clear();
    const scale = Math.min((width - 2 * MARGIN.right) / planWidth, (height - 2 * MARGIN.right) / planHeight);
    this.place = ([x, y]) => [width / 2 + scale * (x - planWidth / 2), height / 2 - scale * (y - planHeight / 2)];
  }

  /**
   * Draws many short lines as one path.
   * @param {string} style
   * @param {XY[][]} pairs
   * @returns {void}
   */
  segments(style, pairs) {
    const moves = pairs.map((ends) => `M${ends.map((p) => this.place(p).map((v) => v.toFixed(1))).join("L")}`);
    this.svg.append(shape("path", { class: style, d: moves.join("") }));
  }

  /**
   * @param {string} style
   * @param {XY[]} points
   * @returns {void}
   */
  line(style, points) {
    const path = [points[0], ...points].map((p) => this.place(p).map((v) => v.toFixed(1)));
    this.svg.append(shape("path", { class: style, d: `M${path.join("L")}` }));
  }

  /**
   * @param {string} style
   * @param {XY} point
   * @param {number} r
   * @returns {void}
   */
  dot(style, point, r = 2.5) {
    const [cx, cy] = this.place(point);
    this.svg.append(shape("circle", { class: style, cx, cy, r }));
  }

  /**
   * Makes a chart over time readable by the cursor.
   * @template {{t: number}} P
   * @param {P[]} points in order
   * @param {(point: P) => string} describe gives a point's values in words
   * @returns {void}
   */
  readTimes(points, describe) {
    this.cursor.setStops(() => points.map((p) => ({ key: p.t, x: this.place([p.t, 0])[0], text: `${clock(p.t)}: ${describe(p)}` })));
  }

  /**
   * Makes scattered points readable by the cursor.
   * @param {() => {key: string, at: XY, text: string}[]} list gives them in the order in which the arrow keys visit them
   * @returns {void}
   */
  readPoints(list) {
    this.cursor.setStops(() => list().map(({ key, at, text }) => {
      const [x, y] = this.place(at);
      return { key, x, y, text };
    }));
  }
}
