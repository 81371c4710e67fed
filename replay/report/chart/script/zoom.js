// The stretch of time that charts show. Those with the same time axis share one, and so zoom together.

class Zoom {
  /** @param {number} span The length of the whole axis, in ms. */
  constructor(span) {
    this.span = span;
    this.min = 0;
    this.max = span;
    /** The shortest stretch that may be shown. Charts with fine samples lower it. */
    this.shortest = span / 50;
    /** What redraws each chart. @type {(() => void)[]} */
    this.listeners = [];
    this.redrawPending = false;
  }

  get length() {
    return this.max - this.min;
  }

  get zoomed() {
    return this.length < this.span;
  }

  /** The time at a share of the way across the plot. @param {number} share */
  timeAt(share) {
    return this.min + share * this.length;
  }

  /**
   * Shows a stretch of the given length, with a time at a share of the way across it, as far as the axis allows.
   * @param {number} length
   * @param {number} time
   * @param {number} share
   */
  show(length, time, share) {
    // Whole ms keep the comparisons with the span and the shortest stretch exact.
    length = Math.round(clamp(length, this.shortest, this.span));
    this.min = Math.round(clamp(time - share * length, 0, this.span - length));
    this.max = this.min + length;
    if (this.redrawPending) return;
    this.redrawPending = true;
    requestAnimationFrame(() => {
      this.redrawPending = false;
      for (const redraw of this.listeners) redraw();
    });
  }

  /**
   * Zooms in by a factor, or out if it is under 1. The given time stays where it is.
   * @param {number} factor
   * @param {number} time
   */
  magnify(factor, time = this.timeAt(0.5)) {
    this.show(this.length / factor, time, (time - this.min) / this.length);
  }

  /** Moves later by a share of the stretch, or earlier if that is negative. @param {number} share */
  pan(share) {
    this.show(this.length, this.timeAt(share), 0);
  }

  reset() {
    this.show(this.span, 0, 0);
  }
}
