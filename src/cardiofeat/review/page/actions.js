// What a person can do, whether by key, button or pointer.

import { Disconnected, get, post } from "./server.js";
import { centre, changed, clearSpan, feeds, isIn, middleOf, report, setCursor, setSpan, setView, state, tell } from "./state.js";

// The strip and the tachogram start with about this many beats.
const STRIP_BEATS = 35 / 3;
const TACHOGRAM_BEATS = 350;

let queue = Promise.resolve();

/** Run an action after those before it, so that quick keys act on what the last one left. */
export function run(action) {
  state.waiting++;
  changed();
  queue = queue.then(action).catch(report).finally(() => {
    state.waiting--;
    changed();
  });
}

export async function listFiles() {
  state.files = await get("files");
  state.disconnected = false;
  changed();
}

export async function openFile(file, start = null) {
  Object.assign(state, { file, summary: null, failure: null, cursor: null, beat: null, before: null });
  Object.assign(state, { gain: 1, leadGroup: 0, hover: null });
  for (const feed of Object.values(feeds)) feed.clear();
  clearSpan();
  try {
    const summary = await get("open", { file });
    Object.assign(state, { summary, leads: summary.leads });
    const [[first], beat] = [summary.extent, summary.beatSeconds];
    setView(state.tachogram, first, TACHOGRAM_BEATS * beat);
    setView(state.strip, start ?? first, STRIP_BEATS * beat * (summary.leads.length ? 1 : 2));
  } catch (error) {
    if (error instanceof Disconnected) throw error;
    state.failure = error.message;
  }
  await listFiles();
}

export async function stepFile(step) {
  await listFiles();
  const next = state.files[state.files.findIndex(({ id }) => id === state.file) + step];
  if (next) await openFile(next.id);
  else tell(`This is the ${step > 0 ? "last" : "first"} file.`);
}

const findBeat = (time, step, more = {}) => get("beat", { file: state.file, time, step, ...more });

/** Where a move starts: at the cursor, unless the strip was panned away from it. */
function origin(step) {
  const { cursor, strip } = state;
  if (cursor !== null && isIn(strip, cursor)) return cursor;
  return middleOf(strip) - step * (strip.length / 2 + 1e-3);
}

/** Move the cursor. With `extend`, the span from where the moves began is chosen. */
export function moveTo(time, beat = null, extend = false) {
  if (extend) state.anchor ??= state.cursor ?? time;
  setCursor(time, beat);
  if (state.anchor === null) clearSpan();
  else setSpan(state.anchor, state.cursor);
}

export async function chooseBeat(time) {
  const beat = await findBeat(time, 0);
  clearSpan();
  // In a gap, the nearest beat may be far from where the person pointed.
  if (Math.abs(beat.time - time) < state.strip.length / 3) setCursor(beat.time, beat);
  else setCursor(time);
}

export async function stepBeat(step, extend) {
  const beat = await findBeat(origin(step), step);
  if (beat) moveTo(beat.time, beat, extend);
}

export function nudge(step) {
  moveTo(origin(0) + (step * state.strip.length) / 200);
}

export async function stepDoubtful(step) {
  let beat = await findBeat(origin(step), step, { doubtful: 1 });
  if (!beat) {
    beat = await findBeat(-step * 1e9, step, { doubtful: 1 });
    if (!beat) return tell("No doubtful beat is left.");
    tell(step > 0 ? "Continuing from the start." : "Continuing from the end.");
  }
  clearSpan();
  centre(beat.time);
  setCursor(beat.time, beat);
}

/** Send an edit, and show what follows from it. */
export async function edit(action, values = {}) {
  const before = state.summary.features;
  state.saving = true;
  changed();
  try {
    state.summary = await post(action, { file: state.file, ...values });
  } finally {
    state.saving = false;
  }
  Object.assign(state, { before, version: state.version + 1, disconnected: false, hover: null });
  tell(null);
  clearSpan();
  const time = state.summary.added ?? state.cursor;
  if (time === null) return;
  const beat = await findBeat(time, 0);
  Object.assign(state, { cursor: time, beat: beat.time === time ? beat : null });
}

/** Edit what the cursor is on. It must be in view, so that nothing changes unseen. */
export async function editBeat(action, values) {
  if (!state.beat || state.span || !isIn(state.strip, state.cursor)) return tell("Choose a beat first: click it, or press → or D.");
  await edit(action, { time: state.beat.time, ...values });
}

export function remove() {
  const { label, start, end } = state.condition ?? {};
  return state.condition ? edit("unmark", { label, start, end }) : editBeat("remove");
}

export async function addAtCursor(exact) {
  const { cursor, beat } = state;
  if (cursor === null || !isIn(state.strip, cursor) || (beat && !beat.before)) {
    return tell("Move the cursor to the beat first, with the comma and full stop keys.");
  }
  // On a beat, the likely place of a missed one is halfway back to the last.
  await edit("add", { time: beat ? cursor - beat.before / 2000 : cursor, exact });
}

export async function editSpan(action, values) {
  if (!state.span) return tell("Choose a span first: drag, or hold Shift and press → or ←.");
  const [start, end] = state.span;
  await edit(action, { start, end, ...values });
}

/** Restore the chosen span, or else the one beside the cursor. */
export async function restore() {
  const distance = ([start, end]) => Math.max(start - state.cursor, state.cursor - end);
  const [beside] = [...(feeds.strip.data?.spans ?? [])].sort((a, b) => distance(a) - distance(b));
  if (!state.span && state.cursor !== null && beside && distance(beside) < 2 * state.summary.beatSeconds) {
    setSpan(beside[0], beside[1]);
  }
  await editSpan("include");
}

export function chooseCondition(condition) {
  clearSpan();
  setSpan(condition.start, condition.end);
  state.condition = condition;
  setView(state.strip, condition.start - state.strip.length / 10);
}
