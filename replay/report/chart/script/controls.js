// Connects a chart over time to the buttons, the keyboard, the mouse and fingers.

/** @param {TimeChart} chart */
function addButtons(chart) {
  const { zoom, plot } = chart;
  const title = plot.getAttribute("aria-label");
  const actions = [
    { text: "+", name: "Zoom in", act: () => zoom.magnify(2), usable: () => zoom.length > Math.round(zoom.shortest) },
    { text: "−", name: "Zoom out", act: () => zoom.magnify(1 / 2), usable: () => zoom.zoomed },
    { text: "‹", name: "Earlier", act: () => zoom.pan(-1 / 2), usable: () => zoom.min > 0 },
    { text: "›", name: "Later", act: () => zoom.pan(1 / 2), usable: () => zoom.max < zoom.span },
    { text: "Reset", name: "Reset zoom", act: () => zoom.reset(), usable: () => zoom.zoomed },
  ];
  const buttons = actions.map(({ text, name, act }) => {
    const button = element("button", "", text);
    button.title = name;
    button.setAttribute("aria-label", `${name}: ${title}`);
    button.addEventListener("click", act);
    return button;
  });
  const status = element("span", "status");
  const update = () => {
    status.textContent = chart.describeZoom();
    buttons.forEach((button, i) => {
      const usable = actions[i].usable();
      // A disabled button can't keep the focus, and the keyboard's user would lose their place.
      if (!usable && document.activeElement === button) plot.focus({ preventScroll: true });
      button.disabled = !usable;
    });
  };
  const help = {
    mouse: "Point to read values. Drag, or Ctrl and scroll, to zoom.",
    touch: "Touch to read values. Pinch to zoom.",
    keys: "Left and right arrows read values; with Shift they go faster. Plus and minus zoom, and 0 resets.",
  };
  addToolbar(plot, help, [...buttons, status]);
  zoom.listeners.push(update);
  update();
}

/** @param {TimeChart} chart */
function addKeys(chart) {
  const { zoom } = chart;
  const zoomIn = () => zoom.magnify(2, chart.cursor ?? undefined);
  onKeys(chart.plot, {
    ArrowLeft: (stride) => chart.step(-stride),
    ArrowRight: (stride) => chart.step(stride),
    Home: () => chart.readNear(zoom.min),
    End: () => chart.readNear(zoom.max),
    "+": zoomIn,
    "=": zoomIn, // the same key without Shift, on many keyboards
    "-": () => zoom.magnify(1 / 2, chart.cursor ?? undefined),
    0: () => zoom.reset(),
    Escape: () => chart.read(null),
  });
}

/**
 * How far across a plot an event happened, from 0 to 1.
 * @param {HTMLElement} plot
 * @param {MouseEvent} event
 */
function shareAcross(plot, event) {
  const box = plot.getBoundingClientRect();
  return clamp((event.clientX - box.left) / box.width, 0, 1);
}

/** A drag selects a stretch to zoom to, and the wheel zooms while Ctrl or Cmd is held. @param {TimeChart} chart */
function addMouse(chart) {
  const { zoom, plot } = chart;
  const leastDragPixels = 6; // anything shorter is a click
  const selection = element("div", "selection");
  /** Where across the plot the drag began. @type {number | null} */
  let anchor = null;
  const endDrag = () => {
    anchor = null;
    selection.remove();
  };

  plot.addEventListener("pointerdown", (event) => {
    if (event.pointerType === "touch" || event.button !== 0) return;
    anchor = shareAcross(plot, event);
    plot.setPointerCapture(event.pointerId);
  });
  plot.addEventListener("pointermove", (event) => {
    if (event.pointerType === "touch") return;
    const share = shareAcross(plot, event);
    chart.readNear(zoom.timeAt(share));
    if (anchor === null) return;
    selection.style.left = `${100 * Math.min(anchor, share)}%`;
    selection.style.width = `${100 * Math.abs(share - anchor)}%`;
    plot.append(selection);
  });
  plot.addEventListener("pointerup", (event) => {
    if (anchor === null) return;
    const share = shareAcross(plot, event);
    const dragged = Math.abs(share - anchor);
    if (dragged * plot.clientWidth >= leastDragPixels) zoom.show(dragged * zoom.length, zoom.timeAt((anchor + share) / 2), 0.5);
    endDrag();
  });
  plot.addEventListener("pointercancel", endDrag);
  plot.addEventListener("dblclick", () => zoom.reset());

  // A pinch on a touchpad also arrives as the wheel with Ctrl.
  plot.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const pixelsPerLine = 30;
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : event.deltaY * pixelsPerLine;
    zoom.magnify(2 ** clamp(-pixels / 100, -1, 1), zoom.timeAt(shareAcross(plot, event)));
  }, { passive: false });
}

/** One finger reads values, and two zoom and pan. Swiping up or down still scrolls the page. @param {TimeChart} chart */
function addTouch(chart) {
  const { zoom, plot } = chart;
  /** Where across the plot each finger is, by its pointer's ID. @type {Map<number, number>} */
  const fingers = new Map();
  const pinch = () => {
    const [a, b] = fingers.values();
    return { middle: (a + b) / 2, spread: Math.max(Math.abs(a - b), 0.02) };
  };

  const follow = (/** @type {PointerEvent} */ event) => {
    if (event.pointerType !== "touch") return;
    const before = fingers.size === 2 && fingers.has(event.pointerId) ? pinch() : null;
    const share = shareAcross(plot, event);
    fingers.set(event.pointerId, share);
    if (fingers.size === 1) {
      chart.readNear(zoom.timeAt(share));
    } else if (before) {
      const now = pinch();
      chart.read(null);
      zoom.show((zoom.length * before.spread) / now.spread, zoom.timeAt(before.middle), now.middle);
    }
  };
  const lift = (/** @type {PointerEvent} */ event) => fingers.delete(event.pointerId);
  plot.addEventListener("pointerdown", follow);
  plot.addEventListener("pointermove", follow);
  plot.addEventListener("pointerup", lift);
  plot.addEventListener("pointercancel", lift);
}
