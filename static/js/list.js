// Limits the length of the live list, and stops it from moving while the user reads it.
// New rows wait in #incoming while the list is paused or scrolled, while the pane is open, and during a selection.
import { load, resultsLoaded, shownFilter } from "./filter.js";
import { byId, on, url } from "./page.js";
import { waitingRejections } from "./rejected.js";

let paused = false;
let isPaneOpen = false;
/** True from showing the events of a gap until the user asks for newer ones. */
let isReadingGap = false;
let waiting = 0;
/**
 * True once the newest rows have been removed to make room for older ones.
 * The list must then be reloaded to be live again.
 */
let newestRowsRemoved = false;
/** The request for older rows that is under way, or null. */
let loadingOlder = null;

const isSelecting = () => byId("select")?.getAttribute("aria-pressed") === "true";
const isFrozen = () =>
  paused || isPaneOpen || isReadingGap || isSelecting() || newestRowsRemoved || byId("scroller").scrollTop > 4;
const maxRows = () => Number(byId("rows").dataset.max);
const countEvents = (items) => items.reduce((sum, item) => sum + Number(item.dataset.count ?? 1), 0);

const showOlderIndicator = () => byId("older")?.removeAttribute("hidden");

function trimEnd(list) {
  const trimmed = list.childElementCount > maxRows();
  while (list.childElementCount > maxRows()) list.lastElementChild.remove();
  return trimmed;
}

/** Removes the rows that are no longer in the time range or in the store. */
function dropExpired(rows) {
  const floor = Number(byId("count")?.firstElementChild.dataset.floor);
  const isExpired = (item) => item && Number(item.dataset.seq ?? item.dataset.before - 1) <= floor;
  if (!isExpired(rows.lastElementChild)) return;
  while (isExpired(rows.lastElementChild)) rows.lastElementChild.remove();
  byId("older").hidden = true;
  byId("no-events-yet")?.replaceChildren("No recent events");
}

function showWaitingRows() {
  byId("rows").prepend(...byId("incoming").children);
  if (trimEnd(byId("rows")) || waiting > maxRows()) showOlderIndicator();
  waiting = 0;
}

function update() {
  const rows = byId("rows");
  if (!rows) return;
  if (!isFrozen() && waiting > 0) showWaitingRows();
  if (!isFrozen()) dropExpired(rows);
  const button = byId("waiting");
  button.hidden = waiting === 0 && !newestRowsRemoved;
  const { noun } = rows.dataset;
  const { count, areRepeats } = noun === "request" ? waitingRejections() : { count: waiting };
  // A narrow toolbar shows only the first part.
  button.firstChild.textContent = count ? `↑ ${count.toLocaleString("en")}${areRepeats ? "" : " new"}` : "↑ Newest";
  button.lastChild.textContent = `${areRepeats ? " repeated" : ""} ${noun}${count === 1 ? "" : "s"}`;
  byId("pause").setAttribute("aria-pressed", paused);
  byId("pause").textContent = paused ? "Resume" : "Pause";
}

let isUpdatePlanned = false;

/** Each update lays the list out anew. A slow machine would fall ever further behind if it did so for every message. */
function updateInNextFrame() {
  if (isUpdatePlanned) return;
  isUpdatePlanned = true;
  requestAnimationFrame(() => {
    isUpdatePlanned = false;
    update();
  });
}

on("htmx:after:settle", "#incoming", (incoming, { detail }) => {
  waiting += countEvents(detail.newContent.filter((node) => node.dataset));
  trimEnd(incoming);
  updateInNextFrame();
});

on("htmx:after:settle", "#count", updateInNextFrame);

/** Keeps the rows in place while the pane is open. */
export function holdList(shouldHold) {
  isPaneOpen = shouldHold;
  update();
}

export function togglePause() {
  if (!byId("rows")) return;
  paused = !paused;
  isReadingGap = false;
  update();
}
on("click", "#pause", togglePause);
on("click", "#select", update);

on("click", "#waiting", () => {
  paused = isReadingGap = false;
  if (newestRowsRemoved) return load();
  byId("scroller").scrollTop = 0;
  showWaitingRows();
  update();
});

function rowsURL(span) {
  const query = shownFilter();
  for (const [name, value] of Object.entries(span)) query.set(name, value);
  return url(`/ui/rows?${query}`);
}

/** Drops rows from the top, without moving those in view. */
function trimStart(rows) {
  const scroller = byId("scroller");
  const fromEnd = scroller.scrollHeight - scroller.scrollTop;
  while (rows.childElementCount > maxRows()) {
    rows.firstElementChild.remove();
    newestRowsRemoved = true;
  }
  scroller.scrollTop = scroller.scrollHeight - fromEnd;
}

async function loadOlder() {
  const rows = byId("rows");
  const last = rows?.lastElementChild;
  if (loadingOlder || !last || byId("older").hidden) return;
  // Without this check, a list that is too short to scroll would keep loading older rows through the whole store.
  if (rows.childElementCount >= maxRows() && byId("scroller").scrollTop === 0) {
    byId("older").textContent = `The list shows at most ${maxRows()} rows.`;
    return;
  }
  await appendRows();
}

const seqAtEnd = ({ lastElementChild: { dataset } }) => Number(dataset.seq ?? Number(dataset.after) + 1);

async function appendRows(parameters = {}) {
  const rows = byId("rows");
  const last = rows.lastElementChild;
  const address = rowsURL({ before: seqAtEnd(rows), ...parameters });
  loadingOlder = htmx.ajax("GET", address, { source: last, target: last, swap: "afterend" });
  await loadingOlder;
  loadingOlder = null;
  if (!rows.isConnected) return;
  trimStart(rows);
  update();
  if (rows.lastElementChild !== last) watchEnd();
}

/** Loads the row of an event that lies beyond either end of the list, if the filter matches it. */
export async function loadRowOf(seq) {
  await resultsLoaded();
  if (newestRowsRemoved && seq > Number(byId("rows")?.querySelector("[data-seq]")?.dataset.seq)) await load();
  while (loadingOlder) await loadingOlder;
  const rows = byId("rows");
  if (rows?.lastElementChild && !byId("older").hidden && seq < seqAtEnd(rows)) await appendRows({ event: seq });
}

on("click", ".gap button", async (button) => {
  const gap = button.closest(".gap");
  const { after, before } = gap.dataset;
  isReadingGap = true;
  await htmx.ajax("GET", rowsURL({ after, before }), { source: gap, target: gap, swap: "outerHTML" });
  const rows = byId("rows");
  if (byId("scroller").scrollTop > byId("scroller").scrollHeight / 2) trimStart(rows);
  else if (trimEnd(rows)) showOlderIndicator();
  update();
});

let endWatcher;
function watchEnd() {
  endWatcher?.disconnect();
  if (!byId("older")) return;
  endWatcher = new IntersectionObserver((entries) => entries.at(-1).isIntersecting && loadOlder(), {
    root: byId("scroller"),
    rootMargin: "400px",
  });
  endWatcher.observe(byId("older"));
}

function start() {
  if (!byId("rows")) return;
  waiting = 0;
  newestRowsRemoved = isReadingGap = false;
  byId("scroller").addEventListener("scroll", update, { passive: true });
  watchEnd();
  update();
}

on("htmx:after:settle", "#results", (results, event) => event.target === results && start());
start();
