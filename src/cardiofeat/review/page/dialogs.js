// The list of keys, the list of files, and a question with a line for its answer.

import { listFiles, openFile, run } from "./actions.js";
import { $, element } from "./elements.js";
import { state } from "./state.js";
import { percentText } from "./text.js";

const MOUSE = {
  Click: "Choose a beat, or add one at the nearby QRS",
  "Shift+click": "Add a beat exactly there",
  "Right click": "Remove the beat",
  Drag: "Choose a span; in the overview, with Shift",
  Wheel: "Pan; with Ctrl, zoom",
};

export function showKeys(groups) {
  const section = (title, rows) => {
    const cells = rows.flatMap(([keys, words]) => [element("dt", {}, ...keys), element("dd", {}, words)]);
    return element("section", {}, element("h3", {}, title), element("dl", {}, ...cells));
  };
  const caps = (keys) => keys.split(" ").map((key) => element("kbd", {}, key));
  const sections = Object.entries(groups).map(([title, commands]) =>
    section(title, Object.values(commands).map(([keys, words]) => [caps(keys), words])),
  );
  const mouse = section("Mouse", Object.entries(MOUSE).map(([use, words]) => [[use], words]));
  $("keys").replaceChildren(mouse, ...sections);
  $("keys-dialog").showModal();
}

function fileStatus({ error, doubt, seen, saved, unsaved }) {
  if (error) return `Cannot be analysed: ${error}`;
  if (doubt === undefined) return "waiting";
  const progress = unsaved ? "NOT SAVED" : saved ? "corrected" : seen ? "seen" : null;
  return [progress, `${percentText(doubt)} doubtful`].filter(Boolean).join(" · ");
}

export async function showFiles() {
  await listFiles();
  const rows = state.files.map((file) => {
    const onclick = () => {
      $("files-dialog").close();
      run(() => openFile(file.id));
    };
    const className = file.grade ?? (file.error ? "poor" : "");
    const status = element("span", { className: "quiet", title: file.error ?? "" }, fileStatus(file));
    const properties = { onclick, className, ariaCurrent: String(file.id === state.file) };
    return element("button", properties, element("span", { className: "grow" }, file.name), status);
  });
  $("files").replaceChildren(...rows);
  $("files-dialog").showModal();
  $("files").querySelector("[aria-current=true]")?.focus();
}

/** Resolve to the answer, or to null if the question is cancelled. */
export function ask(question, suggestions = []) {
  const dialog = $("ask-dialog");
  $("question").textContent = question;
  $("suggestions").replaceChildren(...[...new Set(suggestions)].map((value) => element("option", { value })));
  $("answer").value = dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "ok" ? $("answer").value.trim() : null);
  });
}

export function listenToDialogs() {
  for (const button of document.querySelectorAll("[data-close]")) {
    button.addEventListener("click", () => button.closest("dialog").close());
  }
  $("files").addEventListener("keydown", (event) => {
    const way = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
    if (!way) return;
    event.preventDefault();
    event.target[way]?.focus();
  });
}
