// Every command with its keys. The buttons and the list of keys follow this table.

import { addAtCursor, chooseCondition, edit, editBeat, editSpan, moveTo, nudge, remove, restore, run, stepBeat, stepDoubtful, stepFile } from "./actions.js";
import { ask, showFiles, showKeys } from "./dialogs.js";
import { centre, clamp, clearSpan, feeds, leadGroups, middleOf, setView, state, tell, zoom } from "./state.js";
import { BEAT_NAMES, parseTime } from "./text.js";

const conditions = () => feeds.conditions.data?.rows ?? [];
const pan = (screens) => setView(state.strip, state.strip.start + screens * state.strip.length);
const scale = (factor) => (state.gain = clamp(state.gain * factor, 1 / 16, 16));

async function goTo() {
  const answer = await ask("Time from the start, as seconds, m:ss or h:mm:ss");
  if (answer === null) return;
  const time = parseTime(answer);
  if (Number.isNaN(time)) return tell(`“${answer}” is not a time such as 90 or 1:30.`);
  centre(time);
  moveTo(time);
}

async function mark() {
  if (!state.span) return editSpan("mark");
  const label = await ask("Name of the condition", conditions().map((row) => row.label));
  if (label !== null) await editSpan("mark", { label });
}

function beginSpan() {
  clearSpan();
  state.anchor = state.cursor ??= middleOf(state.strip);
  tell("The span begins here. Move to its end, then press X, R or C.");
}

function nextCondition() {
  const rows = conditions();
  if (!rows.length) return tell("No condition is marked.");
  chooseCondition(rows[(rows.indexOf(state.condition) + 1) % rows.length]);
}

const labelling = Object.entries(BEAT_NAMES).map(([label, name]) => [
  `label${label}`,
  [label, `Label it ${name}`, () => editBeat("label", { label })],
]);

// Each command is [its keys, what it does, the function].
const GROUPS = {
  Move: {
    nextDoubtful: ["D", "Next doubtful beat", () => stepDoubtful(1)],
    previousDoubtful: ["Shift+D", "Previous doubtful beat", () => stepDoubtful(-1)],
    nextBeat: ["→", "Next beat", () => stepBeat(1, false)],
    previousBeat: ["←", "Previous beat", () => stepBeat(-1, false)],
    later: [".", "Cursor a little later", () => nudge(1)],
    earlier: [",", "Cursor a little earlier", () => nudge(-1)],
    nextScreen: ["PageDown", "Next screen", () => pan(0.9)],
    previousScreen: ["PageUp", "Previous screen", () => pan(-0.9)],
    start: ["Home", "Start of the recording", () => moveTo(state.summary.extent[0])],
    end: ["End", "End of the recording", () => moveTo(state.summary.extent[1])],
    goTo: ["G", "Go to a time", goTo],
  },
  Beats: {
    ...Object.fromEntries(labelling),
    remove: ["Delete Backspace", "Remove the beat, or the chosen condition", remove],
    add: ["A", "Add a beat at the cursor, or halfway to the beat before", () => addAtCursor(false)],
    addExactly: ["Shift+A", "The same, without snapping", () => addAtCursor(true)],
    undo: ["Z Ctrl+Z", "Undo", () => edit("undo")],
    redo: ["Y Ctrl+Y Ctrl+Shift+Z", "Redo", () => edit("redo")],
    save: ["Ctrl+S", "Save again", () => edit("save")],
  },
  Spans: {
    extendLater: ["Shift+→", "Extend the span by a beat", () => stepBeat(1, true)],
    extendEarlier: ["Shift+←", "Extend it backwards", () => stepBeat(-1, true)],
    begin: ["B", "Begin a span; any move extends it", beginSpan],
    exclude: ["X", "Exclude the span", () => editSpan("exclude")],
    restore: ["R", "Restore the span", restore],
    mark: ["C", "Mark it as a condition", mark],
    nextCondition: ["Shift+C", "Choose the next condition", nextCondition],
    clear: ["Escape", "Choose no span", clearSpan],
  },
  View: {
    zoomIn: ["+ =", "Shorter strip", () => zoom(state.strip, 0.5)],
    zoomOut: ["-", "Longer strip", () => zoom(state.strip, 2)],
    larger: ["↑", "More gain", () => scale(Math.SQRT2)],
    smaller: ["↓", "Less gain", () => scale(Math.SQRT1_2)],
    narrowerTachogram: ["T", "Shorter tachogram", () => zoom(state.tachogram, 0.5)],
    widerTachogram: ["Shift+T", "Longer tachogram", () => zoom(state.tachogram, 2)],
    leads: ["L", "Other leads", () => (state.leadGroup = (state.leadGroup + 1) % leadGroups().length)],
    baseline: ["H", "Level the baseline, or not", () => (state.raw = !state.raw)],
  },
  Files: {
    nextFile: ["J", "Next file", () => stepFile(1)],
    previousFile: ["K", "Previous file", () => stepFile(-1)],
    files: ["O", "List of files", showFiles],
    keys: ["?", "List of keys", () => showKeys(GROUPS)],
  },
};
const COMMANDS = Object.assign({}, ...Object.values(GROUPS));
const ARROWS = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓" };

// Letters that are typed while a question waits for its turn are no commands.
let isAboutToAsk = false;

function start(name) {
  const asks = name === "goTo" || name === "mark";
  isAboutToAsk ||= asks;
  run(() => {
    if (asks) isAboutToAsk = false;
    return (state.summary || name in GROUPS.Files) && COMMANDS[name][2]();
  });
}

function onKey(event) {
  if (isAboutToAsk || document.querySelector("dialog[open]") || event.altKey) return;
  const key = ARROWS[event.key] ?? (event.key.length === 1 ? event.key.toUpperCase() : event.key);
  // Signs such as + and ? need Shift on some keyboards and not on others.
  const shift = event.shiftKey && /^[A-Z←→↑↓]/.test(key) ? "Shift+" : "";
  const pressed = `${event.ctrlKey || event.metaKey ? "Ctrl+" : ""}${shift}${key}`;
  const name = Object.keys(COMMANDS).find((one) => COMMANDS[one][0].split(" ").includes(pressed));
  if (!name) return;
  event.preventDefault();
  // A key that is held down must not go on acting after it is released.
  if (!event.repeat || !state.waiting) start(name);
}

export function listenToCommands() {
  document.addEventListener("keydown", onKey);
  for (const button of document.querySelectorAll("[data-command]")) {
    const [keys, description] = COMMANDS[button.dataset.command];
    button.title = `${description} (${keys.split(" ")[0]})`;
    if (button.textContent.length === 1) button.ariaLabel = description;
    button.addEventListener("click", () => start(button.dataset.command));
  }
}
