// Clicks, drags and the wheel on the plots.

import { chooseBeat, edit, run } from "./actions.js";
import { overview, poincare, poincareBeatAt, tachogram, tachogramBeatAt } from "./charts.js";
import { centre, changed, clearSpan, feeds, setSpan, setView, state, zoom } from "./state.js";
import { beatAt, leadAt, removedAt, strip } from "./strip.js";

// A press that moves fewer pixels than this is a click.
const DRAG_FROM = 5;

/** Call `click(event)`, or during a drag `drag(first time, this time, event)`. */
function listen(plot, { click, drag = () => {} }) {
  let press = null;
  const { canvas } = plot;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || event.offsetX < plot.left) return;
    press = { x: event.offsetX, time: plot.valueAt(event.offsetX) };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!press || !(state.dragging || Math.abs(event.offsetX - press.x) >= DRAG_FROM)) return;
    state.dragging = true;
    drag(press.time, plot.valueAt(event.offsetX), event);
  });
  const release = (event) => {
    if (press && !state.dragging && event.type === "pointerup") click(event);
    [press, state.dragging] = [null, false];
    changed();
  };
  canvas.addEventListener("pointerup", release);
  canvas.addEventListener("pointercancel", release);
}

function listenToWheel(plot, view) {
  const onWheel = (event) => {
    event.preventDefault();
    const pixels = (event.deltaX + event.deltaY) * (event.deltaMode ? 30 : 1);
    if (event.ctrlKey || event.metaKey) zoom(view, Math.exp(pixels / 300), plot.valueAt(event.offsetX));
    else setView(view, view.start + (pixels / (plot.right - plot.left)) * view.length);
    state.hover = null;
  };
  plot.canvas.addEventListener("wheel", onWheel, { passive: false });
}

function dragSpan(from, to) {
  clearSpan();
  setSpan(from, to);
}

/** The excluded span at a point. An unreadable one counts only at its name, as beats may be added. */
function spanAt({ offsetX, offsetY }) {
  const [time, isAtName] = [strip.valueAt(offsetX), offsetY > strip.top && offsetY < strip.top + 18];
  const isAt = ([start, end, kind]) => start < time && time < end && (kind === "excluded" || isAtName);
  return feeds.strip.data?.spans.find(isAt);
}

function clickStrip(event) {
  const [beat, span, time] = [beatAt(event.offsetX), spanAt(event), strip.valueAt(event.offsetX)];
  const removed = removedAt(event.offsetX, event.offsetY);
  if (removed !== undefined) run(() => edit("add", { time: removed, exact: true }));
  else if (beat !== null && !event.shiftKey) run(() => chooseBeat(beat));
  else if (span) dragSpan(span[0], span[1]);
  // A click beside a chosen span only lets go of it.
  else if (state.span) clearSpan();
  else if (event.offsetY < strip.bottom) {
    const values = { time, lead: leadAt(event.offsetY), exact: event.shiftKey };
    run(() => edit("add", values));
  }
}

function hoverStrip(event) {
  if (!state.summary) return;
  const { offsetX: x, offsetY: y } = event;
  const isInside = event.type === "pointermove" && x >= strip.left && y < strip.bottom;
  const isOnSomething = isInside && (beatAt(x) !== null || spanAt(event));
  state.hover = isInside && !isOnSomething && !state.span ? strip.valueAt(x) : null;
  strip.canvas.style.cursor = isOnSomething ? "pointer" : isInside ? "crosshair" : "";
  changed();
}

function showBeat(time) {
  if (time === null) return;
  run(() => {
    centre(time);
    return chooseBeat(time);
  });
}

function moveViews(time) {
  centre(time, state.tachogram);
  centre(time);
}

export function listenToPointer() {
  listen(strip, { click: clickStrip, drag: dragSpan });
  listen(tachogram, { click: (event) => showBeat(tachogramBeatAt(event.offsetX, event.offsetY)), drag: dragSpan });
  listen(poincare, { click: (event) => showBeat(poincareBeatAt(event.offsetX, event.offsetY)) });
  listen(overview, {
    click: (event) => moveViews(overview.valueAt(event.offsetX)),
    drag: (from, to, event) => (event.shiftKey ? dragSpan(from, to) : moveViews(to)),
  });
  listenToWheel(strip, state.strip);
  listenToWheel(tachogram, state.tachogram);
  strip.canvas.addEventListener("pointermove", hoverStrip);
  strip.canvas.addEventListener("pointerleave", hoverStrip);
  strip.canvas.addEventListener("contextmenu", (event) => {
    const time = beatAt(event.offsetX);
    event.preventDefault();
    if (time !== null) run(() => edit("remove", { time }));
  });
}
