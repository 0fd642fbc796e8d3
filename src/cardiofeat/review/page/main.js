// Start the page, and on each change ask for what is in view and draw it.

import { listFiles, openFile, run } from "./actions.js";
import { drawCharts, overview, tachogram } from "./charts.js";
import { listenToCommands } from "./commands.js";
import { listenToDialogs } from "./dialogs.js";
import { showPanels } from "./panels.js";
import { listenToPointer } from "./pointer.js";
import { get } from "./server.js";
import { changed, clamp, feeds, onChange, report, state } from "./state.js";
import { drawStrip, strip } from "./strip.js";

const CHECK_EVERY_MS = 5000;
let addressTimer;

function render() {
  showPanels();
  if (state.summary) {
    drawStrip();
    drawCharts();
    askForViews();
  }
  const isBusy = state.waiting > 0 || Object.values(feeds).some((feed) => feed.busy);
  document.body.ariaBusy = String(isBusy);
  clearTimeout(addressTimer);
  addressTimer = setTimeout(keepPlace, 150);
}

const columnsOf = (plot, screens) => clamp(Math.round(screens * (plot.right - plot.left)), 1, 12000);

/** A view with at least half its length to each side, so that a pan has something to show. */
function around({ start, length }, plot) {
  const first = ((Math.floor((2 * start) / length) - 1) * length) / 2;
  return { start: first, end: first + 2.5 * length, columns: columnsOf(plot, 2.5) };
}

function askForViews() {
  const { file, version, span, summary } = state;
  const [start, end] = summary.extent;
  feeds.strip.want({ file, version, ...around(state.strip, strip), ...(state.raw && { raw: 1 }) });
  feeds.tachogram.want({ file, version, ...around(state.tachogram, tachogram) });
  feeds.overview.want({ file, version, start, end, columns: columnsOf(overview, 1) });
  feeds.conditions.want({ file, version });
  if (!state.dragging) feeds.measures.want({ file, version, ...(span && { start: span[0], end: span[1] }) });
}

/** Keep the file and the time in the address, so that a reload returns to them. */
function keepPlace() {
  if (state.file === null) return;
  const place = `#${new URLSearchParams({ file: state.file, time: state.strip.start.toFixed(2) })}`;
  if (place !== location.hash) history.replaceState(null, "", place);
}

/** Notice a server that has stopped, and a save that failed after its edit was answered. */
async function check() {
  const { summary, file, waiting } = state;
  if (waiting || document.hidden) return;
  await listFiles();
  if (!summary) return;
  const latest = await get("state", { file });
  if (summary !== state.summary || state.waiting) return;
  // Another tab may have made an edit.
  if (latest.undo !== summary.undo || latest.redo !== summary.redo) state.version++;
  state.summary = latest;
  changed();
}

onChange(render);
listenToCommands();
listenToDialogs();
listenToPointer();
addEventListener("beforeunload", (event) => state.saving && event.preventDefault());
setInterval(() => check().catch(report), CHECK_EVERY_MS);
run(async () => {
  const place = new URLSearchParams(location.hash.slice(1));
  await listFiles();
  const file = state.files.find(({ id }) => String(id) === place.get("file")) ?? state.files[0];
  await openFile(file.id, Number(place.get("time")) || null);
});
