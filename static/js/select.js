// Chooses rows for a replay. While choosing, a click or Enter marks a row, and Shift marks all up to it.
import { byId, on } from "./page.js";

const chosen = new Set();
let last;

const isChoosing = () => byId("select")?.getAttribute("aria-pressed") === "true";

/** Runs are written as ranges, which keeps the address short. */
function seqsText() {
  const runs = [];
  for (const seq of [...chosen].sort((a, b) => a - b)) {
    if (runs.at(-1)?.[1] === seq - 1) runs.at(-1)[1] = seq;
    else runs.push([seq, seq]);
  }
  return runs.map(([from, to]) => (from === to ? from : `${from}-${to}`)).join();
}

function show() {
  for (const row of document.querySelectorAll("#rows [data-seq]")) {
    const link = row.querySelector(".open");
    const isChosen = row.classList.toggle("chosen", chosen.has(Number(row.dataset.seq)));
    link.role = isChoosing() ? "button" : null;
    link.ariaPressed = isChoosing() ? isChosen : null;
  }
  const link = byId("to-replay");
  link.search = chosen.size ? `seqs=${seqsText()}` : byId("scope").dataset.filter;
  link.textContent = chosen.size ? `Replay ${chosen.size} selected` : "Replay";
}

on("click", "#select", (button) => {
  button.setAttribute("aria-pressed", !isChoosing());
  chosen.clear();
  last = undefined;
  // Rows must not move under the pointer.
  if (isChoosing() !== (byId("pause").getAttribute("aria-pressed") === "true")) byId("pause").click();
  show();
});

on("click", "#rows [data-seq]", (row, event) => {
  if (!isChoosing()) return;
  event.preventDefault();
  event.stopImmediatePropagation();
  const seq = Number(row.dataset.seq);
  const other = event.shiftKey && last ? last : seq;
  const marks = !chosen.has(seq);
  for (const { dataset } of document.querySelectorAll("#rows [data-seq]")) {
    const each = Number(dataset.seq);
    if (each >= Math.min(seq, other) && each <= Math.max(seq, other)) chosen[marks ? "add" : "delete"](each);
  }
  last = seq;
  show();
});
