// @ts-check
// Draws charts as SVG, at the size that the style sheet gives them.

import { el } from "./dom.js";
import { clock, number } from "./format.js";

/** @typedef {{min: number, max: number, ticks: number[], label: (value: number) => string}} Axis */
/** @typedef {[number, number]} XY */

const MARGIN = { left: 46, right: 14, top: 8, bottom: 20 };
const LABEL_HEIGHT = 16;
const MINUTE = 60_000;

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...(Node | string)} children
 * @returns {SVGElement}
 */
function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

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

/** A Chart is a captioned figure. Each drawing begins with frame, plan or empty. */
export class Chart {
  /**
   * @param {string} title
   * @param {Record<string, string>} legend names by their class in the style sheet
   */
  constructor(title, legend) {
    const keys = Object.entries(legend).map(([style, name]) => el("span", `key ${style}`, name));
    this.svg = shape("svg", { role: "img", "aria-label": title });
    this.root = el("figure", "", el("figcaption", "", el("b", "", title), ...keys), this.svg);
    /** @type {(point: XY) => XY} */
    this.place = (point) => point;
  }

  /**
   * @param {string} why
   * @returns {void}
   */
  empty(why) {
    this.svg.replaceChildren(shape("text", { x: "50%", y: "50%", "text-anchor": "middle" }, why));
  }

  /**
   * @param {Axis} xs
   * @param {Axis} ys
   * @returns {void}
   */
  frame(xs, ys) {
    const { width, height } = this.svg.getBoundingClientRect();
    const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
    this.place = ([x, y]) => [
      MARGIN.left + ((x - xs.min) / (xs.max - xs.min)) * (right - MARGIN.left),
      bottom - ((y - ys.min) / (ys.max - ys.min)) * (bottom - MARGIN.top),
    ];
    this.svg.replaceChildren();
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
    const { width, height } = this.svg.getBoundingClientRect();
    const scale = Math.min((width - 2 * MARGIN.right) / planWidth, (height - 2 * MARGIN.right) / planHeight);
    this.place = ([x, y]) => [width / 2 + scale * (x - planWidth / 2), height / 2 - scale * (y - planHeight / 2)];
    this.svg.replaceChildren();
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
   * @param {string} tooltip
   * @param {number} r
   * @returns {void}
   */
  dot(style, point, tooltip, r = 2.5) {
    const [cx, cy] = this.place(point);
    this.svg.append(shape("circle", { class: style, cx, cy, r }, shape("title", {}, tooltip)));
  }
}
