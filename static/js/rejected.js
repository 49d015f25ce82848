// Keeps one row for each group of the rejected list. A repeat arrives as a new row, which replaces the older one.
import { byId } from "./page.js";

function removeOlderRows(list) {
  const seen = new Set();
  for (const row of [...list.children]) {
    if (seen.has(row.dataset.rejection)) row.remove();
    seen.add(row.dataset.rejection);
  }
}

const groupsIn = (id) => new Set([...byId(id).children].map((row) => row.dataset.rejection));

/** Counts the waiting rows that the list lacks. If there are none, it counts those that will only move to the top. */
export function waitingRejections() {
  const waiting = groupsIn("incoming");
  const added = waiting.difference(groupsIn("rows")).size;
  return { count: added || waiting.size, areRepeats: added === 0 };
}

if (document.querySelector(".results.rejected")) {
  for (const list of [byId("rows"), byId("incoming")]) {
    new MutationObserver(() => removeOlderRows(list)).observe(list, { childList: true });
  }
}
