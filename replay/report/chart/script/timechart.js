// Redraws a chart over time as it is zoomed, and reads its values.

class TimeChart {
  /**
   * @param {HTMLElement} plot
   * @param {SVGSVGElement} svg
   * @param {Timeline} timeline
   * @param {Zoom} zoom
   */
  constructor(plot, svg, timeline, zoom) {
    this.plot = plot;
    this.svg = svg;
    this.timeline = timeline;
    this.zoom = zoom;
    this.readout = new Readout(plot);
    /** The time that is being read. @type {number | null} */
    this.cursor = null;

    // The page comes with the whole chart drawn. Zooming out puts that back.
    this.whole = {
      drawing: [...svg.childNodes],
      labels: this.labels(),
      y: { min: timeline.low, max: timeline.high, ticks: [] },
    };
    /** @type {Axis} */
    this.y = this.whole.y;

    const fewestPoints = 10;
    for (const series of timeline.series.filter((s) => s.sampled)) {
      const spacing = spacingOf((series.zoomed ?? series.whole).points);
      if (spacing > 0) zoom.shortest = Math.min(zoom.shortest, Math.max(fewestPoints * spacing, 2 * SECOND));
    }
    zoom.listeners.push(() => this.redraw());
  }

  labels() {
    return [...this.plot.querySelectorAll(":scope > .x, :scope > .y")];
  }

  /** The points of a series at the present zoom. @param {Series} series */
  shown(series) {
    return (this.zoom.zoomed && series.zoomed) || series.whole;
  }

  /** The points that the cursor moves between: those of the series that has most. There may be none. */
  leading() {
    const count = (/** @type {PointSet} */ set) => set.runs.reduce((sum, n) => sum + n, 0);
    const sets = this.timeline.series.filter((s) => s.sampled).map((s) => this.shown(s));
    return sets.sort((a, b) => count(b) - count(a)).at(0);
  }

  redraw() {
    for (const label of this.labels()) label.remove();
    if (this.zoom.zoomed) {
      this.drawZoomed();
    } else {
      this.svg.replaceChildren(...this.whole.drawing);
      this.plot.append(...this.whole.labels);
      this.y = this.whole.y;
    }
    const cursorInView = this.cursor !== null && this.zoom.min <= this.cursor && this.cursor <= this.zoom.max;
    this.read(cursorInView ? this.cursor : null);
  }

  drawZoomed() {
    const x = timeAxis(this.timeline.from, this.zoom.min, this.zoom.max);
    const layers = this.timeline.series.map((series) => ({ series, runs: this.shown(series).points.map((run) => visiblePoints(run, x)) }));
    const y = this.fitAxis(layers.filter((layer) => !layer.series.backdrop).flatMap((layer) => layer.runs.flat()));
    this.y = y;

    const grid = [...x.ticks.map((t) => `M${SIDE * shareOf(x, t.value)},0v${SIDE}`), ...y.ticks.map((t) => `M0,${SIDE * (1 - shareOf(y, t.value))}h${SIDE}`)];
    const paths = layers.map(({ series, runs }) => `<path d="${runs.map((run) => pathOf(run, series.band, x, y)).join("")}" style="${series.style}"/>`);
    // This markup holds only numbers and the styles of svg.go, and no text from the run.
    this.svg.innerHTML = `<path class="grid" d="${grid.join("")}"/><svg width="${SIDE}" height="${SIDE}" style="overflow:hidden">${paths.join("")}</svg>`;

    for (const tick of x.ticks) {
      const label = element("span", tick.minor ? "x minor" : "x", tick.label);
      label.style.left = `${100 * shareOf(x, tick.value)}%`;
      // A label at the very start would run into the name of the time zone.
      if (shareOf(x, tick.value) > 0.03) this.plot.append(label);
    }
    for (const tick of y.ticks) {
      const label = element("span", "y", tick.label);
      label.style.bottom = `${100 * shareOf(y, tick.value)}%`;
      this.plot.append(label);
    }
  }

  /** The vertical axis that covers some points. @param {Point[]} points */
  fitAxis(points) {
    if (points.length === 0) return valueAxis(this.whole.y.min, this.whole.y.max, 0);
    const low = points.reduce((least, p) => Math.min(least, p.low), Math.min(...this.timeline.include));
    const high = points.reduce((most, p) => Math.max(most, p.high), Math.max(...this.timeline.include));
    return valueAxis(low, high, 10 ** this.timeline.exponent);
  }

  /** Reads the sample nearest to a time, or that very time if no sample is in view. @param {number} time */
  readNear(time) {
    const nearest = nearestPoint(this.leading()?.points ?? [], time)?.time ?? time;
    this.read(this.zoom.min <= nearest && nearest <= this.zoom.max ? nearest : time);
  }

  /** Shows every series' value at a time, or hides the readout. @param {number | null} time */
  read(time) {
    this.cursor = time;
    if (time === null) {
      this.readout.hide();
      return;
    }
    const decimals = clamp(-this.timeline.exponent, 0, 20);
    const text = (/** @type {number} */ v) => v.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
    const rows = [];
    const dots = [];
    for (const series of this.timeline.series) {
      const point = valueAt(this.shown(series).points, time, series.sampled);
      if (!point) continue;
      rows.push({ name: series.name, color: series.color, value: series.band ? `${text(point.low)} to ${text(point.high)}` : text(point.low) });
      const y = shareOf(this.y, point.low);
      if (!series.band && y >= 0 && y <= 1) dots.push({ y, color: series.color });
    }
    this.readout.show((time - this.zoom.min) / this.zoom.length, this.describeMoment(time), rows, dots);
  }

  /** @param {number} time */
  describeMoment(time) {
    const unixTime = Math.round(this.timeline.from + time);
    const set = this.leading();
    const finerThanSeconds = set && spacingOf(set.points) < SECOND;
    const fraction = finerThanSeconds ? new Date(unixTime).toISOString().slice(19, 23) : "";
    const what = set?.meanOver ? `${this.timeline.unit}, mean over ${set.meanOver}` : this.timeline.unit;
    return `${dateText(unixTime)}, ${clockText(unixTime)}${fraction} UTC · ${what}`;
  }

  /** Moves the cursor by so many samples, and the view with it. @param {number} count */
  step(count) {
    if (this.cursor === null) {
      this.readNear(this.zoom.timeAt(0.5));
      return;
    }
    const runs = this.leading()?.points;
    let time = this.cursor;
    for (let i = 0; i < Math.abs(count); i++) {
      if (!runs) time += (Math.sign(count) * this.zoom.length) / 50;
      else if (count > 0) time = neighbours(runs, time).after?.time ?? time;
      else time = neighbours(runs, time - 0.5).before?.time ?? time; // times are whole ms
    }
    time = clamp(time, 0, this.zoom.span);
    if (time < this.zoom.min || time > this.zoom.max) this.zoom.show(this.zoom.length, time, 0.5);
    this.read(time);
  }

  /** Says what a zoomed chart shows, or nothing for the whole one. */
  describeZoom() {
    if (!this.zoom.zoomed) return "";
    const [from, to] = [this.zoom.min, this.zoom.max].map((time) => this.timeline.from + time);
    const end = dateText(to) === dateText(from) ? clockText(to) : `${dateText(to)}, ${clockText(to)}`;
    const set = this.leading();
    const detail = !set ? "" : set.meanOver ? `, in means over ${set.meanOver}` : ", from every sample";
    return `${dateText(from)}, ${clockText(from)} to ${end}${detail}.`;
  }
}

/** The mean time between neighbouring points, or 0 if no point has a neighbour. @param {Run[]} runs */
function spacingOf(runs) {
  const time = runs.reduce((sum, { times }) => sum + times[times.length - 1] - times[0], 0);
  const intervals = runs.reduce((sum, { times }) => sum + times.length - 1, 0);
  return time / Math.max(intervals, 1);
}

/**
 * A series' value at a time, or nothing in a gap.
 * @param {Run[]} runs
 * @param {number} time
 * @param {boolean} sampled Whether to take the nearest point, and not a value between two.
 */
function valueAt(runs, time, sampled) {
  const onLine = runs.map((run) => interpolate(run, time)).find((point) => point !== null);
  if (!sampled) return onLine;
  const nearest = nearestPoint(runs, time);
  const justOffItsEnd = nearest && Math.abs(nearest.time - time) <= spacingOf(runs) / 2;
  return onLine || justOffItsEnd ? nearest : undefined;
}
