// The words and numbers around the plots.

import { chooseCondition, edit, run } from "./actions.js";
import { $, element, fill, write } from "./elements.js";
import { feeds, leadGroups, state } from "./state.js";
import { BEAT_NAMES, countText, durationText, numberText, percentText, timeText } from "./text.js";

const FEATURES = {
  mean_hr: ["Heart rate", "/min"],
  sdnn: ["SDNN", "ms"],
  rmssd: ["RMSSD", "ms"],
  pnn50: ["pNN50", "%"],
  welch_lf: ["LF", "ms²"],
  welch_hf: ["HF", "ms²"],
  welch_lf_hf: ["LF/HF", ""],
  dfa_alpha1: ["DFA α1", ""],
};
const HINTS = [
  ["D", "doubtful"], ["← →", "beat"], ["N S V F Q", "label"], ["A", "add"], ["Del", "remove"],
  ["Shift+→", "span"], ["X", "exclude"], ["C", "condition"], ["Z", "undo"], ["J K", "file"], ["?", "all keys"],
];
const DISCONNECTED =
  "The server does not answer, so new edits are not saved. Run cardiofeat review again, and open the new address.";

const button = (command) => document.querySelector(`[data-command=${command}]`);

export function showPanels() {
  showHeader();
  showMessages();
  fill("hints", [], () => HINTS.map(([keys, words]) => element("span", {}, element("kbd", {}, keys), ` ${words}`)));
  if (!state.summary) return;
  showToolbar();
  showChosen();
  showVerdict();
  showNumbers();
  showConditions();
}

function showHeader() {
  const { files, summary } = state;
  const place = files.findIndex(({ id }) => id === state.file);
  const name = files[place]?.name;
  const title = [name, "cardiofeat review"].filter(Boolean).join(" · ");
  if (document.title !== title) document.title = title;
  write("name", name ?? "cardiofeat review");
  write("description", summary?.description ?? "");
  write("position", `File ${place + 1} of ${files.length}`);
  $("file-buttons").hidden = files.length < 2;
  button("previousFile").disabled = place <= 0;
  button("nextFile").disabled = place === files.length - 1;
  for (const direction of ["undo", "redo"]) button(direction).disabled = !summary?.[direction];

  let [words, grade] = [summary ? "No edits" : "", ""];
  if (state.saving) words = "Saving…";
  else if (state.disconnected) [words, grade] = ["Not connected", "poor"];
  else if (summary?.saveError) [words, grade] = ["Not saved", "poor"];
  else if (summary?.savedAs) [words, grade] = ["✓ Saved", "good"];
  write("saved", words);
  Object.assign($("saved"), { className: grade, title: summary?.savedAs ?? "" });
}

function showMessages() {
  const { summary, failure, disconnected } = state;
  const others = state.files.filter(({ id, unsaved }) => unsaved && id !== state.file).map(({ name }) => name);
  let alarm = others.length ? `The edits of ${others.join(", ")} are not saved. Open that file to save again.` : "";
  if (summary?.saveError) alarm = `Your edits are not saved. ${summary.saveError}`;
  write("alarm-text", disconnected ? DISCONNECTED : alarm);
  $("alarm").hidden = !disconnected && !alarm;
  button("save").hidden = disconnected || !summary?.saveError;
  write("notes", summary?.notes.join(" ") ?? "");
  $("notes").hidden = !summary?.notes.length;
  write("toast", state.toast ?? "");
  $("toast").hidden = !state.toast;
  write("message-title", failure ? "This file cannot be analysed" : disconnected ? "" : "Finding the beats…");
  write("message-text", failure ?? "");
  $("message").hidden = Boolean(summary);
  document.querySelector("main").hidden = !summary;
}

function showToolbar() {
  const { summary, leads } = state;
  document.body.classList.toggle("intervals-only", !leads.length);
  document.body.classList.toggle("many-leads", leads.length > 4);
  write("doubtful", `${countText(summary.doubtful)} of ${countText(summary.beats)} beats`);
  const names = leadGroups()[state.leadGroup].map((position) => leads[position].name);
  write("leads", state.leadGroup ? names.join(", ") : "All leads");
  $("leads").hidden = leads.length < 2;
  $("baseline").ariaPressed = String(!state.raw);
  write("gain", `×${Number(state.gain.toPrecision(2))}`);
  write("zoom", durationText(state.strip.length));
  write("tachogram-zoom", durationText(state.tachogram.length));
}

function showChosen() {
  const { span, beat, cursor, summary } = state;
  const clock = (time) => summary.clock !== null && `clock ${timeText((summary.clock + time) % 86400, 0, true)}`;
  let [title, facts] = ["", ["Click a beat to choose it, click between beats to add one, or drag over a span."]];
  if (span) {
    title = `${timeText(span[0], 2)} to ${timeText(span[1], 2)}`;
    facts = [state.condition?.label, durationText(span[1] - span[0]), clock(span[0])];
  } else if (beat) {
    title = `${beat.label} at ${timeText(beat.time, 3)}`;
    const confidence = beat.confidence !== null && `confidence ${Math.round(100 * beat.confidence)} %`;
    const interval = beat.before && `RR ${beat.before.toFixed(0)} ms`;
    facts = [BEAT_NAMES[beat.label], interval, beat.edited ? "set by hand" : confidence, clock(beat.time)];
  } else if (cursor !== null) {
    [title, facts] = [timeText(cursor, 3), ["no beat", clock(cursor)]];
  }
  write("chosen-title", title);
  write("chosen-text", facts.filter(Boolean).join(" · "));
  write("chosen-doubt", (!span && beat?.doubts[0]) || "");
  $("span-actions").hidden = !span;
  $("beat-actions").hidden = Boolean(span) || !beat;
  $("cursor-actions").hidden = Boolean(span || beat) || cursor === null;
  for (const label in BEAT_NAMES) button(`label${label}`).ariaPressed = String(beat?.label === label);
}

function showVerdict() {
  const { grade, headline, reasons, edits } = state.summary;
  $("verdict").className = grade;
  write("headline", headline);
  fill("reasons", [reasons], () => reasons.map((reason) => element("li", {}, reason)));
  write("edits", edits && `By hand: ${edits}`);
}

function showNumbers() {
  const measures = feeds.measures.data;
  const { span, intervals, removed, features = {} } = measures ?? {};
  write("scope", span ? `${timeText(span[0])} to ${timeText(span[1])}` : "Whole recording");
  write("counts", measures ? `${countText(intervals)} NN · ${percentText(removed)} out` : "");
  $("counts").title = "NN intervals, and the share of all intervals that is left out";
  write("sd", measures ? `SD1 ${numberText(features.sd1)} · SD2 ${numberText(features.sd2)}` : "");
  fill("numbers", [measures], () =>
    Object.entries(FEATURES).map(([name, [title, unit]]) => {
      const [value, before] = [features[name] ?? null, span ? null : (state.before?.[name] ?? null)];
      const was = before !== null && numberText(before) !== numberText(value) ? `was ${numberText(before)}` : "";
      return element(
        "div",
        {},
        element("dt", {}, title),
        element("dd", { className: "change" }, was),
        element("dd", { className: "value" }, element("b", { id: name }, numberText(value)), ` ${unit}`),
      );
    }),
  );
}

function showConditions() {
  const { rows = [], more = 0 } = feeds.conditions.data ?? {};
  $("conditions-panel").hidden = !rows.length;
  const titles = ["Condition", "From", "To", "Coverage", ...Object.values(FEATURES).map(([title]) => title), ""];
  fill("condition-columns", [], () => titles.map((title) => element("th", { scope: "col" }, title)));
  fill("conditions", [feeds.conditions.data], () => rows.map(conditionRow));
  rows.forEach((condition, position) => {
    const isChosen = condition === state.condition;
    const row = $("conditions").children[position];
    if (isChosen && !row.className) row.scrollIntoView({ block: "nearest" });
    row.className = isChosen ? "current" : "";
  });
  write("more-conditions", more ? `${countText(more)} later ones are not shown.` : "");
}

function conditionRow(row) {
  const { label, start, end } = row;
  const unmark = () => run(() => edit("unmark", { label, start, end }));
  const cells = [
    element("button", { onclick: () => run(() => chooseCondition(row)), title: "Choose this span" }, label),
    timeText(start),
    timeText(end),
    percentText(row.coverage),
    ...Object.keys(FEATURES).map((name) => numberText(row[name])),
    element("button", { onclick: unmark, title: "Delete this condition", ariaLabel: `Delete ${label}` }, "✕"),
  ];
  return element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
}
