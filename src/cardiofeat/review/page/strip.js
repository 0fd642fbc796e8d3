// The strip: a few seconds of the leads, with each beat's label and interval.

import { Plot, multiples, roundStep } from "./plot.js";
import { clamp, feeds, leadGroups, state } from "./state.js";

const LABEL_Y = 14;
const INTERVAL_Y = 33;
const BEAT_COLOURS = { N: "normal", S: "atrial", V: "ventricular", F: "missed", Q: "other" };
// The pointer is on a beat within this many pixels.
const BEAT_REACH = 11;

export const strip = new Plot("strip", [42, 10, 21, 58]);

export function drawStrip() {
  const { start, length } = state.strip;
  const data = feeds.strip.data;
  strip.begin([start, start + length]);
  const lanes = leadLanes();
  if (lanes.length) drawPaper(lanes);
  strip.timeAxis();
  if (!data) return;
  if (!lanes.length) drawIntervalAxis(data);
  strip.clipped(() => {
    strip.spans(data.spans, { named: true });
    drawBeats(data);
    drawCursor();
  });
  const drawSignal = () => {
    for (const lane of lanes) drawTrace(lane, data.traces[lane.position]);
    if (!lanes.length) drawIntervals(data);
  };
  strip.clipped(drawSignal, strip.top, strip.bottom);
}

/** Give each lead a lane. Leads in one unit share a scale, so that their sizes can be compared. */
function leadLanes() {
  const leads = leadGroups()[state.leadGroup].map((position) => ({ position, ...state.leads[position] }));
  const usual = (unit) => {
    const sizes = leads.filter((lead) => lead.unit === unit).map(({ range }) => range[1] - range[0]);
    return sizes.reduce((sum, size) => sum + size) / sizes.length;
  };
  // A lead with tall beats gets a tall lane, within limits.
  const shares = leads.map(({ range, unit }) => Math.max((range[1] - range[0]) / usual(unit), 0.7));
  const each = (strip.bottom - strip.top - 14) / shares.reduce((sum, share) => sum + share, 0);
  const filled = leads.length > 4 ? 0.95 : 0.62;
  let top = strip.top + 2;
  return leads.map((lead, row) => {
    const [height, middle] = [each * shares[row], (lead.range[0] + lead.range[1]) / 2];
    const scale = (filled * each) / usual(lead.unit);
    top += height;
    const zero = top - height / 2 + middle * scale;
    // Two inks, so that neighbours can be told apart where noise makes them cross.
    const ink = row % 2 ? "second-ink" : "ink";
    return { ...lead, ink, zero, bottom: top, scale: scale * state.gain };
  });
}

function drawPaper(lanes) {
  const { left, right, top, bottom } = strip;
  strip.box("paper", left, top, right, bottom);
  const perSecond = (right - left) / state.strip.length;
  // The squares of ECG paper, 0.04 and 0.2 s wide, for as long as they can be told apart.
  const fine = [0.008, 0.04, 0.2, 1, 5].find((step) => step * perSecond >= 9) ?? 25;
  const [{ scale, zero, unit }] = lanes;
  const level = roundStep(14 / scale);
  for (const value of multiples(level, (zero - bottom) / scale, (zero - top) / scale)) {
    strip.horizontal("paper-fine", zero - value * scale);
  }
  for (const [step, name] of [[fine, "paper-fine"], [5 * fine, "paper-bold"]]) {
    for (const time of multiples(step, ...strip.xRange)) strip.vertical(name, strip.x(time));
  }
  for (const lane of lanes) {
    const style = { name: lane.ink, align: "right", bold: true, room: left - 12 };
    strip.text(lane.name || "ECG", left - 9, lane.zero, style);
  }
  if (lanes.every((lane) => lane.unit === unit)) {
    const size = roundStep(13 / scale);
    strip.box("ink", left - 4, top - 4 - size * scale, left - 2, top - 4);
    const words = `${Number(size.toPrecision(1))} ${unit ?? ""}`.trim();
    strip.text(words, left - 8, top - 4 - (size * scale) / 2, { align: "right" });
  }
}

function drawTrace({ ink, zero, scale }, { start, step, level, unit, values }) {
  const [first, stop] = strip.xRange.map((time, side) =>
    clamp(Math.floor((time - start) / step) + 2 * side, 0, values.length),
  );
  // A signal with its own baseline may lie anywhere, so its median is put in the lane.
  const base = zero - (state.raw ? 0 : level * scale);
  const [origin, width] = [strip.x(start), strip.x(start + step) - strip.x(start)];
  const yOf = (index) => (values[index] === null ? null : base - values[index] * unit * scale);
  strip.line(ink, first, stop, (index) => origin + index * width, yOf, { width: 1 });
}

function drawIntervalAxis({ intervals }) {
  const known = intervals.filter((interval) => interval !== null).sort((a, b) => a - b);
  const usual = known[known.length >> 1] ?? 1000 * state.summary.beatSeconds;
  // In steps, so that the axis stands still during a pan.
  const step = roundStep(300 * state.summary.beatSeconds);
  strip.yRange = [0, Math.ceil((2 * usual) / step) * step];
  strip.yAxis(28);
  strip.text("ms", strip.left - 6, INTERVAL_Y - 8, { align: "right" });
}

/** Without a signal, each interval is a bar from one beat to the next. */
function drawIntervals({ times, intervals, measured }) {
  intervals.forEach((interval, row) => {
    if (interval === null) return;
    const [left, right] = [strip.x(times[row] - interval / 1000) + 1, strip.x(times[row]) - 1];
    const [name, y] = [measured[row] ? "normal" : "ventricular", Math.max(strip.y(interval), strip.top)];
    strip.box(name, left, y, right, strip.bottom, 0.1);
    strip.box(name, left, y, right, y + 2);
  });
}

function drawBeats({ times, labels, intervals, measured, edited, doubtful, removed }) {
  const spacing = (strip.x(times.at(-1)) - strip.x(times[0])) / Math.max(times.length - 1, 1);
  times.forEach((time, row) => {
    const [x, name, isNormal] = [strip.x(time), BEAT_COLOURS[labels[row]], labels[row] === "N"];
    const previous = strip.x(time - intervals[row] / 1000);
    if (x < strip.left - 20 || previous > strip.right + 20) return;
    strip.vertical(name, x, LABEL_Y + 11, strip.bottom, isNormal ? 0.2 : 0.55);
    if (doubtful[row]) strip.dot("doubt", x, LABEL_Y, 9.5, { alpha: 0.4 });
    if (edited[row]) strip.dot(name, x, LABEL_Y, 9);
    if (spacing > 13 || !isNormal || edited[row]) {
      strip.text(labels[row], x, LABEL_Y + 0.5, { name: edited[row] ? "white" : name, bold: true });
    }
    if (intervals[row] === null) return;
    if (!measured[row]) strip.box("ventricular", previous + 2, strip.top - 2, x - 1, strip.top, 0.8);
    if (x - previous > 32) {
      const style = { name: measured[row] ? "quiet" : "ventricular" };
      strip.text(intervals[row].toFixed(0), (x + previous) / 2, INTERVAL_Y, style);
    }
  });
  for (const time of removed) strip.text("✕", strip.x(time), LABEL_Y, { name: "excluded" });
}

function drawCursor() {
  if (state.hover !== null && !state.dragging) {
    strip.vertical("extra", strip.x(state.hover), LABEL_Y + 9, strip.bottom, 0.5);
    strip.text("+", strip.x(state.hover) + 0.5, LABEL_Y, { name: "extra", bold: true });
  }
  if (state.cursor === null) return;
  const x = strip.x(state.cursor);
  if (state.beat) {
    strip.box("normal", x - BEAT_REACH, strip.top, x + BEAT_REACH, strip.bottom, 0.1);
    strip.dot("ink", x, LABEL_Y, 11, { width: 1.5 });
  } else {
    strip.vertical("ink", x, LABEL_Y, strip.bottom, 0.8);
    strip.dot("ink", x, LABEL_Y, 3);
  }
}

/** The time of the beat at a position, or null. */
export function beatAt(x) {
  const distance = (time) => Math.abs(strip.x(time) - x);
  // Closer than about a QRS complex, there is no room for another beat.
  const reach = Math.max(BEAT_REACH, strip.x(0.12 * state.summary.beatSeconds) - strip.x(0));
  const near = (feeds.strip.data?.times ?? []).filter((time) => distance(time) <= reach);
  return near.sort((a, b) => distance(a) - distance(b))[0] ?? null;
}

/** The time of the removed beat whose mark is at a position, if there is one. */
export function removedAt(x, y) {
  const isAt = (time) => y < strip.top && Math.abs(strip.x(time) - x) <= BEAT_REACH / 2;
  return feeds.strip.data?.removed.find(isAt);
}

/** The position of the lead at a height, or null above the leads. */
export function leadAt(y) {
  return y < strip.top ? null : (leadLanes().find((lane) => y < lane.bottom)?.position ?? null);
}
