// Keeps one row for each group of the rejected list. A repeat arrives as a new row, which replaces the older one.
import { byId } from "./page.js";

function removeOlderRows(list) {
  const seen = new Set();
  for (const row of [...list.children]) {
    if (seen.has(row.dataset.rejection)) row.remove();
    seen.add(row.dataset.rejection);
  }
}

if (document.querySelector(".results.rejected")) {
  for (const list of [byId("rows"), byId("incoming")]) {
    new MutationObserver(() => removeOlderRows(list)).observe(list, { childList: true });
  }
}
