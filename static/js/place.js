// Takes the user back to the filter and the columns that they left, from pages that have neither.
import { byId, on, placeStorage, url } from "./page.js";

const storageKey = `links:${url("/")}`;

/** The links in the top bar carry what the list, the timeline and the flows need, except for a flow's listed keys. */
function rememberPlace() {
  const [list, timeline, flows] = ["to-events", "to-timeline", "to-flows"].map((id) => byId(id).search);
  placeStorage.put(storageKey, { list, timeline, flows: byId("keys") ? location.search : flows });
}

/** A link that sets a filter of its own only gets the columns. */
function leadBackToPlace() {
  const { list = "", timeline = "", flows = "" } = placeStorage.get(storageKey) ?? {};
  const columns = new URLSearchParams(list).getAll("columns");
  for (const link of document.querySelectorAll("a[href]:not(.brand, #value-menu a)")) {
    if (link.pathname !== url("/") || link.origin !== location.origin) continue;
    const parameters = new URLSearchParams(link.search);
    if (parameters.size === 0) link.search = list;
    else if (!parameters.has("columns") && columns.length > 0) {
      for (const column of columns) parameters.append("columns", column);
      link.search = parameters;
    }
  }
  byId("to-timeline").search = timeline;
  byId("to-flows").search = flows;
}

if (byId("filter")) addEventListener("pagehide", rememberPlace);
else if (byId("to-events")) leadBackToPlace();

on("click", "#sign-in", (link) => {
  link.search = new URLSearchParams({ next: document.body.dataset.reloadUrl ?? location.pathname + location.search });
});
