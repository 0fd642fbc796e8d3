// The tachogram, the overview, the Poincaré plot and the spectrum.

import { Plot } from "./plot.js";
import { clamp, feeds, isIn, state } from "./state.js";

export const tachogram = new Plot("tachogram", [2, 10, 21, 58]);
export const overview = new Plot("overview", [3, 10, 20, 58]);
export const poincare = new Plot("poincare", [2, 14, 23, 46]);
const spectrum = new Plot("spectrum", [4, 14, 23, 46]);

// A shape as well as a colour for each kind of removed interval: its corners, and the first one.
const SHAPES = { atrial: [3, -90], ventricular: [3, 90], missed: [4, 45], extra: [4, 0], other: [8, 0] };

export function drawCharts() {
  drawTachogram();
  drawOverview();
  drawPoincare(feeds.measures.data);
  drawSpectrum(feeds.measures.data);
}

/** The range of the NN intervals, and of the removed ones as far as they would not flatten it. */
function intervalRange({ times, intervals, removed }, view, withRemoved) {
  const shown = intervals.filter((value, index) => value !== null && isIn(view, times[index]));
  const others = removed.filter(([time]) => isIn(view, time)).map(([, value]) => value);
  const main = shown.length ? shown : others.length ? others : [1000 * state.summary.beatSeconds];
  let [low, high] = [Math.min(...main), Math.max(...main)];
  if (withRemoved) {
    low = Math.max(Math.min(low, ...others), 0.4 * low);
    high = Math.min(Math.max(high, ...others), 1.6 * high);
  }
  const margin = 0.1 * (high - low) + 0.005 * high;
  return [low - (withRemoved ? 2 : 1) * margin, high + margin];
}

function drawIntervals(plot, { times, intervals, doubtful }, alpha) {
  const yOf = (index) => (intervals[index] === null ? null : plot.y(intervals[index]));
  plot.line("normal", 0, times.length, (index) => plot.x(times[index]), yOf, { width: 1, alpha });
  for (const time of doubtful) plot.box("doubt", plot.x(time) - 1, plot.top, plot.x(time) + 1, plot.top + 5);
}

/** Show on a plot which part of it the next larger plot holds. */
function drawWindow(plot, { start, length }) {
  const width = Math.max(plot.x(start + length) - plot.x(start), 3);
  const trace = (pen) => pen.rect(plot.x(start), plot.top + 0.5, width, plot.bottom - plot.top - 1);
  plot.path("ink", trace, { alpha: width < 10 ? 0.35 : 0.03 });
  plot.path("ink", trace, { width: 1, alpha: 0.7 });
}

function drawTachogram() {
  const [plot, view, data] = [tachogram, state.tachogram, feeds.tachogram.data];
  plot.begin([view.start, view.start + view.length], data ? intervalRange(data, view, true) : undefined);
  if (data) plot.yAxis(16);
  plot.timeAxis();
  if (!data) return;
  const yOf = (interval) => clamp(plot.y(interval), plot.top + 9, plot.bottom - 4);
  const draw = () => {
    plot.spans(data.spans, { named: true });
    drawWindow(plot, state.strip);
    drawIntervals(plot, data, 1);
    if (view.length / state.summary.beatSeconds < (plot.right - plot.left) / 2.5) {
      data.intervals.forEach((interval, index) => {
        const [x, y] = [plot.x(data.times[index]), plot.y(interval)];
        if (interval !== null && x > 0 && x < plot.width) plot.box("normal", x - 1.25, y - 1.25, x + 1.25, y + 1.25);
      });
    }
    const radius = data.removed.length > 600 ? 2.2 : 4;
    for (const [time, interval, kind] of data.removed) {
      const [corners, first] = SHAPES[kind];
      if (!isIn(view, time)) continue;
      plot.path(kind, (pen) => {
        for (let corner = 0; corner < corners; corner++) {
          const angle = (first / 360 + corner / corners) * 2 * Math.PI;
          pen.lineTo(plot.x(time) + radius * Math.cos(angle), yOf(interval) + radius * Math.sin(angle));
        }
      });
    }
    if (state.beat?.before) plot.dot("ink", plot.x(state.cursor), yOf(state.beat.before), 6.5, { width: 1.5 });
  };
  plot.clipped(draw, plot.top, plot.bottom);
}

function drawOverview() {
  const [plot, data, [first, last]] = [overview, feeds.overview.data, state.summary.extent];
  const whole = { start: first, length: last - first };
  plot.begin([first, last]);
  if (!data) return;
  plot.background([data, state.span, feeds.conditions.data], () => {
    plot.yRange = intervalRange(data, whole, false);
    plot.box("grid", plot.left, plot.top, plot.right, plot.bottom, 0.6);
    plot.text("All", plot.left - 6, (plot.top + plot.bottom) / 2, { align: "right" });
    plot.timeAxis();
    plot.clipped(() => {
      plot.spans(data.spans, { named: false });
      drawIntervals(plot, data, 0.6);
    });
  });
  drawWindow(plot, state.tachogram);
  drawWindow(plot, state.strip);
}

function drawPoincare(measures) {
  const [plot, data] = [poincare, measures?.poincare];
  const [low, high] = data?.range ?? [0, 1];
  const margin = 0.06 * (high - low) + 1;
  plot.begin([low - margin, high + margin], [low - margin, high + margin]);
  if (!data) return measures && plot.notice("Too few NN intervals");
  // Both axes have one scale, so the longer one has a wider range.
  const ratio = (plot.right - plot.left) / Math.max(plot.bottom - plot.top, 1);
  const widened = (factor) => [-1, 1].map((side) => (low + high) / 2 + side * factor * ((high - low) / 2 + margin));
  [plot.xRange, plot.yRange] = [widened(Math.max(ratio, 1)), widened(Math.max(1 / ratio, 1))];

  plot.background([data], () => drawCloud(data));
  const drawInView = () => {
    const { times = [], intervals, measured } = feeds.strip.data ?? {};
    times.forEach((time, row) => {
      if (!isIn(state.strip, time) || !measured[row] || !measured[row + 1]) return;
      plot.dot("ink", plot.x(intervals[row]), plot.y(intervals[row + 1]), 2.2);
    });
    const { before, after } = state.beat ?? {};
    if (before && after) plot.dot("ink", plot.x(before), plot.y(after), 6.5, { width: 1.5 });
  };
  plot.clipped(drawInView, plot.top, plot.bottom);
}

function drawCloud({ x, y, counts, ellipse }) {
  const plot = poincare;
  plot.xAxis(44);
  plot.yAxis(34);
  const draw = () => {
    const ends = plot.xRange;
    plot.line("line", 0, 2, (end) => plot.x(ends[end]), (end) => plot.y(ends[end]), { width: 1 });
    const [most, radius] = [Math.max(...counts, 4), x.length > 1500 ? 1.4 : 2];
    counts.forEach((count, index) => {
      const alpha = 0.35 + (0.55 * Math.log(count)) / Math.log(most);
      plot.dot("normal", plot.x(x[index]), plot.y(y[index]), radius, { alpha });
    });
    const [along, across] = ellipse.slice(2).map((deviation) => plot.x(deviation) - plot.x(0));
    const middle = [plot.x(ellipse[0]), plot.y(ellipse[1])];
    const trace = (pen) => pen.ellipse(...middle, along, across, -Math.PI / 4, 0, 2 * Math.PI);
    plot.path("ventricular", trace, { width: 1.5 });
  };
  plot.clipped(draw, plot.top, plot.bottom);
  plot.text("next NN", plot.left + 5, plot.top + 8, { align: "left" });
  plot.text("this NN", plot.right - 3, plot.bottom - 9, { align: "right" });
}

function drawSpectrum(measures) {
  const [plot, data] = [spectrum, measures?.spectrum];
  if (!plot.needsDrawing(measures)) return;
  plot.begin([0, 1]);
  if (!data) return measures && plot.notice("Too short for a spectrum");
  const { hz, density, bands } = data;
  // The slow waves of a long recording would flatten LF and HF, so they may leave the plot.
  const fast = Math.max(...density.filter((_, index) => hz[index] >= bands.lf[0]));
  plot.xRange = [0, 1.25 * bands.hf[1]];
  plot.yRange = [0, 1.25 * Math.min(Math.max(...density), 1.3 * fast) || 1];
  plot.xAxis(44, " Hz");
  plot.yAxis(24, (value) => value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 }));
  const yOf = (index) => Math.max(plot.y(density[index]), -1000);
  for (const [name, edges] of Object.entries(bands)) {
    const [left, right] = edges.map((edge) => plot.x(edge));
    plot.pen.save();
    plot.pen.beginPath();
    plot.pen.rect(left, plot.top, right - left, plot.bottom - plot.top);
    plot.pen.clip();
    const area = (pen) => {
      pen.moveTo(plot.x(hz[0]), plot.bottom);
      hz.forEach((frequency, index) => pen.lineTo(plot.x(frequency), yOf(index)));
      pen.lineTo(plot.right, plot.bottom);
    };
    plot.path(name, area, { alpha: 0.55 });
    plot.pen.restore();
    plot.vertical("line", right);
    if (name !== "vlf") plot.text(name.toUpperCase(), (left + right) / 2, plot.top + 7);
  }
  const outline = () => plot.line("ink", 0, hz.length, (index) => plot.x(hz[index]), yOf, { width: 1, alpha: 0.8 });
  plot.clipped(outline, plot.top, plot.bottom);
}

/** The time of the nearest of the points, each [x, y, time], or null if none is within reach. */
function nearest(points, x, y) {
  const distance = (point) => Math.hypot(point[0] - x, point[1] - y);
  return points.filter((point) => distance(point) < 14).sort((a, b) => distance(a) - distance(b))[0]?.[2] ?? null;
}

export function tachogramBeatAt(x, y) {
  const { times = [], intervals, removed = [] } = feeds.tachogram.data ?? {};
  const all = [...times.map((time, index) => [time, intervals[index]]), ...removed];
  const points = all.map(([time, interval]) => [tachogram.x(time), tachogram.y(interval), time]);
  return nearest(points, x, y) ?? tachogram.valueAt(x);
}

export function poincareBeatAt(x, y) {
  const data = feeds.measures.data?.poincare;
  const points = data?.times.map((time, index) => [poincare.x(data.x[index]), poincare.y(data.y[index]), time]);
  return nearest(points ?? [], x, y);
}
