// A canvas with axes, and what the plots over time have in common.

import { changed, feeds, state } from "./state.js";
import { timeText } from "./text.js";

const TIME_STEPS_S = [0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800];
TIME_STEPS_S.push(...[1, 2, 3, 6, 12, 24, 48, 168].map((hours) => hours * 3600));

const colours = {};
export function colour(name) {
  return (colours[name] ??= getComputedStyle(document.body).getPropertyValue(`--${name}`) || name);
}

/** The smallest of 1, 2, 5, 10, ... that is at least `least`. */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * (1 - 1e-9));
}

export function multiples(step, low, high) {
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, position) => Number(((first + position) * step).toPrecision(12)));
}

export class Plot {
  constructor(id, margins) {
    this.canvas = document.getElementById(id);
    this.pen = this.canvas.getContext("2d");
    this.margins = margins;
    new ResizeObserver(changed).observe(this.canvas);
  }

  /** Clear the canvas, and set the ranges of its axes. */
  begin(xRange, yRange = [0, 1]) {
    const { canvas, pen } = this;
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    const size = [this.width, this.height].map((length) => Math.round(length * devicePixelRatio));
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    [pen.lineJoin, this.font] = ["bevel", null];
    const [top, right, bottom, left] = this.margins;
    Object.assign(this, { top, left, right: this.width - right, bottom: this.height - bottom });
    Object.assign(this, { xRange, yRange });
  }

  /** Tell whether the size or any of these has changed since the last call. */
  needsDrawing(...sources) {
    sources.push(this.canvas.clientWidth, this.canvas.clientHeight, devicePixelRatio);
    const isSame = this.sources?.every((source, position) => source === sources[position]);
    this.sources = sources;
    return !isSame;
  }

  /** Draw a background, or copy it from the last time. It may have thousands of points. */
  background(sources, draw) {
    if (!this.needsDrawing(...sources)) return this.pen.drawImage(this.picture, 0, 0, this.width, this.height);
    draw();
    this.picture = new OffscreenCanvas(this.canvas.width, this.canvas.height);
    this.picture.getContext("2d").drawImage(this.canvas, 0, 0);
  }

  x(value) {
    const [low, high] = this.xRange;
    return this.left + ((value - low) / (high - low)) * (this.right - this.left);
  }

  y(value) {
    const [low, high] = this.yRange;
    return this.bottom - ((value - low) / (high - low)) * (this.bottom - this.top);
  }

  valueAt(x) {
    const [low, high] = this.xRange;
    return low + ((x - this.left) / (this.right - this.left)) * (high - low);
  }

  /** Draw only between the left and the right edge, and from `top` to `bottom`. */
  clipped(draw, top = 0, bottom = this.height) {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(this.left, top, this.right - this.left, bottom - top);
    this.pen.clip();
    draw();
    this.pen.restore();
    this.font = null;
  }

  /** Fill the path that `trace` makes, or with a width, draw its outline. */
  path(name, trace, { width = 0, alpha = 1, dash = [] } = {}) {
    const { pen } = this;
    pen.beginPath();
    trace(pen);
    pen.globalAlpha = alpha;
    pen.fillStyle = pen.strokeStyle = colour(name);
    pen.lineWidth = width;
    pen.setLineDash(dash);
    if (width) pen.stroke();
    else pen.fill();
    pen.globalAlpha = 1;
  }

  box(name, left, top, right, bottom, alpha = 1) {
    [left, right] = [Math.max(left, -10), Math.min(right, this.width + 10)];
    if (right < left) return;
    Object.assign(this.pen, { fillStyle: colour(name), globalAlpha: alpha });
    this.pen.fillRect(left, top, Math.max(right - left, 1), bottom - top);
    this.pen.globalAlpha = 1;
  }

  vertical(name, x, top = this.top, bottom = this.bottom, alpha = 1) {
    this.box(name, Math.floor(x), top, Math.floor(x) + 1, bottom, alpha);
  }

  horizontal(name, y) {
    this.box(name, this.left, Math.floor(y), this.right, Math.floor(y) + 1);
  }

  /** Join points by a line. It breaks where `yOf` gives null. */
  line(name, first, stop, xOf, yOf, style) {
    const trace = (pen) => {
      for (let index = first, isDown = false; index < stop; index++) {
        const y = yOf(index);
        if (y !== null && !isDown) pen.moveTo(xOf(index) - 0.7, y);
        if (y !== null) pen.lineTo(xOf(index), y);
        isDown = y !== null;
      }
    };
    this.path(name, trace, style);
  }

  dot(name, x, y, radius, style) {
    this.path(name, (pen) => pen.arc(x, y, radius, 0, 2 * Math.PI), style);
  }

  text(words, x, y, { name = "quiet", align = "center", bold = false, room = Infinity } = {}) {
    const { pen } = this;
    const font = `${bold ? 600 : 400} 11px system-ui, sans-serif`;
    if (this.font !== font) pen.font = this.font = font;
    Object.assign(pen, { fillStyle: colour(name), textAlign: align, textBaseline: "middle" });
    if (room < Infinity && pen.measureText(words).width > room) {
      const length = Math.floor((words.length * room) / pen.measureText(words).width) - 2;
      words = length > 3 ? `${words.slice(0, length)}…` : "";
    }
    pen.fillText(words, x, y);
  }

  notice(words) {
    this.text(words, this.width / 2, this.height / 2 - 8);
  }

  xAxis(spacing, unit = "") {
    const [low, high] = this.xRange;
    const step = roundStep(((high - low) * spacing) / Math.max(this.right - this.left, 1));
    multiples(step, low, high).forEach((value, position) => {
      this.vertical("grid", this.x(value));
      this.text(`${value}${position ? "" : unit}`, this.x(value), this.bottom + 11);
    });
    this.horizontal("line", this.bottom);
  }

  yAxis(spacing, write = String) {
    const [low, high] = this.yRange;
    const step = roundStep(((high - low) * spacing) / Math.max(this.bottom - this.top, 1));
    for (const value of multiples(step, low, high)) {
      this.horizontal("grid", this.y(value));
      this.text(write(value), this.left - 6, this.y(value), { align: "right" });
    }
  }

  timeAxis() {
    const [start, end] = this.xRange;
    const least = ((end - start) * 80) / (this.right - this.left);
    const step = TIME_STEPS_S.find((one) => one >= least) ?? least;
    for (const time of multiples(step, start, end)) {
      const x = this.x(time);
      this.vertical("quiet", x, this.bottom, this.bottom + 3, 0.6);
      const words = timeText(time, step < 0.1 ? 2 : step < 1 ? 1 : 0, end > 3600);
      if (x < this.width - 22) this.text(words, x, this.bottom + 11);
    }
    this.horizontal("line", this.bottom);
  }

  /** Shade the spans that are left out and the chosen one, and draw a bar for each condition. */
  spans(spans, { named }) {
    // The names of spans that overlap follow each other on their line.
    const taken = {};
    const name = (words, start, end, y, style) => {
      const left = Math.max(this.x(start), taken[y] ?? 0, this.left) + 5;
      const room = Math.min(this.x(end), this.right) - left - 3;
      if (!named || room < 20) return;
      this.text(words, left, y, { ...style, align: "left", room });
      taken[y] = left + Math.min(this.pen.measureText(words).width, room) + 3;
    };
    const height = named ? 15 : 4;
    for (const [start, end, kind] of spans) {
      this.box(kind, this.x(start), this.top, this.x(end), this.bottom, 0.22);
      name(kind, start, end, this.top + 9, {});
    }
    for (const { start, end, label } of feeds.conditions.data?.rows ?? []) {
      if (end < this.xRange[0] || start > this.xRange[1]) continue;
      const top = this.bottom - height;
      this.box("condition", this.x(start), top, this.x(end) - 1, this.bottom, named ? 0.16 : 0.7);
      this.vertical("condition", this.x(start), top);
      name(label, start, end, top + 8, { name: "condition", bold: true });
    }
    if (state.span) {
      const edges = state.span.map((time) => this.x(time));
      this.box("normal", edges[0], this.top, edges[1], this.bottom, 0.14);
      for (const x of edges) this.vertical("normal", x);
    }
  }
}
