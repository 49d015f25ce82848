// Selects rows for a replay, a comparison or a deletion.
// In selection mode, a click or Enter toggles a row, and Shift extends that to a range.
import { byId, on, placeStorage, url } from "./page.js";

/** The selection outlives a change of the filter, so it can hold events of different lists. */
const selected = new Set();
let isSelecting = false;
let lastClickedSeq;

/** Writes consecutive seqs as ranges, such as "1-3,6", to keep the URL short. */
function seqsText() {
  const ranges = [];
  for (const seq of [...selected].sort((a, b) => a - b)) {
    if (ranges.at(-1)?.[1] === seq - 1) ranges.at(-1)[1] = seq;
    else ranges.push([seq, seq]);
  }
  return ranges.map(([from, to]) => (from === to ? from : `${from}-${to}`)).join();
}

function showSelection() {
  for (const row of document.querySelectorAll("#rows [data-seq]")) {
    const link = row.querySelector(".open");
    const isSelected = row.classList.toggle("selected", selected.has(Number(row.dataset.seq)));
    link.role = isSelecting ? "button" : null;
    link.ariaPressed = isSelecting ? isSelected : null;
  }
  byId("select").ariaPressed = isSelecting;
  byId("select").textContent = isSelecting ? `Done (${selected.size})` : "Select";
  const compare = byId("compare");
  compare.hidden = !isSelecting;
  compare.disabled = selected.size !== 2;
  byId("pause").hidden = isSelecting; // The selection holds the list still.
  const link = byId("to-replay");
  if (!link) return;
  link.search = selected.size ? `seqs=${seqsText()}` : byId("scope").dataset.filter;
  link.textContent = selected.size ? `Replay ${selected.size}` : "Replay";
  const deleteLink = byId("to-delete");
  if (!deleteLink) return;
  deleteLink.search = link.search;
  deleteLink.textContent = selected.size ? `Delete ${selected.size} selected…` : "Delete…";
}

on("click", "#select", () => {
  isSelecting = !isSelecting;
  selected.clear();
  lastClickedSeq = undefined;
  showSelection();
});

on("htmx:after:settle", "#results", (results, { target }) => {
  if (target === results) lastClickedSeq = undefined;
  if (isSelecting && byId("select") && (target === results || target.closest("#scroller"))) showSelection();
});

// The rows that were waiting have joined the list by the time of this frame.
on("click", "#waiting", () => isSelecting && requestAnimationFrame(showSelection));

on("click", "#compare", () => location.assign(url(`/compare?a=${Math.min(...selected)}&b=${Math.max(...selected)}`)));

on("click", "#rows [data-seq]", (row, event) => {
  if (!isSelecting) return;
  event.preventDefault();
  event.stopImmediatePropagation();
  const seq = Number(row.dataset.seq);
  const anchorSeq = event.shiftKey && lastClickedSeq ? lastClickedSeq : seq;
  const shouldSelect = !selected.has(seq);
  for (const { dataset } of document.querySelectorAll("#rows [data-seq]")) {
    const rowSeq = Number(dataset.seq);
    if (rowSeq >= Math.min(seq, anchorSeq) && rowSeq <= Math.max(seq, anchorSeq))
      selected[shouldSelect ? "add" : "delete"](rowSeq);
  }
  lastClickedSeq = seq;
  showSelection();
});

// Back and a reload return to the selection. The version changes when the same seqs may no longer be the same events.
const storageKey = `selection:${url("/")}`;
const version = document.body.dataset.live;

addEventListener("pagehide", () => {
  if (byId("select")) placeStorage.put(storageKey, isSelecting ? { version, seqs: [...selected] } : null);
});

const left = placeStorage.get(storageKey);
const isReturning = ["back_forward", "reload"].includes(performance.getEntriesByType("navigation")[0]?.type);
if (byId("select") && isReturning && left?.version === version) {
  isSelecting = true;
  for (const seq of left.seqs) selected.add(seq);
  showSelection();
}
