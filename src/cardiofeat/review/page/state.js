// What is open, in view and chosen. Whoever changes it calls `changed`, and the page is drawn anew.

import { Disconnected, Feed } from "./server.js";

const LONGEST_STRIP_S = 120;

export const state = {
  files: [],
  file: null, // the number of the open file
  summary: null, // null while it is analysed, or if it cannot be
  failure: null,
  leads: [],
  version: 0, // counts the edits, so that every view is asked for again after one
  waiting: 0, // the actions that have not ended
  saving: false,
  disconnected: false,
  toast: null,

  strip: { start: 0, length: 10 },
  tachogram: { start: 0, length: 300 },
  gain: 1,
  leadGroup: 0,
  raw: false,

  cursor: null, // a time
  beat: null, // the beat at the cursor, if there is one
  anchor: null, // where a span that is chosen by keyboard began
  span: null, // [start, end]
  condition: null, // the condition whose span it is
  dragging: false,
  hover: null, // where a click would add a beat
  before: null, // the numbers before the last edit
};

let render, frame, toastTimer;

export function onChange(listener) {
  render = listener;
}

export function changed() {
  frame ??= requestAnimationFrame(() => {
    frame = null;
    render();
  });
}

export function tell(message) {
  state.toast = message;
  clearTimeout(toastTimer);
  if (message) toastTimer = setTimeout(() => tell(null), 2500 + 40 * message.length);
  changed();
}

export function report(error) {
  if (error instanceof Disconnected) state.disconnected = true;
  else tell(error.message);
  changed();
}

const feed = (question) => new Feed(question, changed, report);
export const feeds = {
  strip: feed("strip"),
  tachogram: feed("tachogram"),
  overview: feed("tachogram"),
  measures: feed("measures"),
  conditions: feed("conditions"),
};

export const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
export const inRecording = (time) => clamp(time, ...state.summary.extent);
export const middleOf = (view) => view.start + view.length / 2;
export const isIn = (view, time) => time >= view.start && time <= view.start + view.length;

/** Set a view as far as the recording allows. The other one follows if the strip would be lost. */
export function setView(view, start, length = view.length) {
  const { strip, tachogram, summary } = state;
  const [first, last] = summary.extent;
  const place = (one, from) => (one.start = clamp(from, first, last - one.length));
  const shortest = summary.beatSeconds * (view === strip ? 1 : 12);
  const longest = view === strip ? LONGEST_STRIP_S : Infinity;
  view.length = Math.min(clamp(length, shortest, longest), last - first);
  place(view, start);
  tachogram.length = Math.max(tachogram.length, strip.length);
  const slack = tachogram.length - strip.length;
  if (view === strip) {
    const [earliest, latest] = [strip.start - 0.9 * slack, strip.start - 0.1 * slack];
    const isFar = !isIn(tachogram, middleOf(strip));
    place(tachogram, isFar ? strip.start - slack / 2 : clamp(tachogram.start, earliest, latest));
  } else {
    place(strip, clamp(strip.start, tachogram.start, tachogram.start + slack));
  }
  changed();
}

export function centre(time, view = state.strip) {
  setView(view, time - view.length / 2);
}

export function zoom(view, factor, about) {
  about ??= state.cursor !== null && isIn(view, state.cursor) ? state.cursor : middleOf(view);
  const share = (about - view.start) / view.length;
  const strip = state.strip.start;
  setView(view, view.start, view.length * factor);
  if (view !== state.strip) state.strip.start = strip;
  setView(view, about - share * view.length);
}

/** Put the cursor at a time, and bring it into view. */
export function setCursor(time, beat = null) {
  Object.assign(state, { cursor: inRecording(time), beat });
  const { start, length } = state.strip;
  if (time < start + 0.02 * length || time > start + 0.98 * length) centre(time);
  changed();
}

export function setSpan(from, to) {
  const span = [inRecording(Math.min(from, to)), inRecording(Math.max(from, to))];
  state.span = span[1] - span[0] > 0.002 ? span : null;
  changed();
}

export function clearSpan() {
  state.span = state.anchor = state.condition = null;
  changed();
}

/** The choices of leads to show, as lists of positions: all, and then a few at a time. */
export function leadGroups() {
  const all = state.leads.map((_, position) => position);
  const size = all.length > 4 ? 3 : 1;
  const firsts = all.length > 1 ? all.filter((position) => position % size === 0) : [];
  return [all, ...firsts.map((first) => all.slice(first, first + size))];
}
