// Keeps what is open in the pane in the page's URL: an event as the parameter "event", or a rejected request as "request".
import { byId } from "./page.js";

const name = byId("pane")?.dataset.parameterName;

function searchWithoutEvent(search = location.search) {
  const parameters = new URLSearchParams(search);
  parameters.delete(name);
  return parameters.toString();
}

/** The rest of the URL, as it was when the results on the page were loaded. */
let shownSearch = searchWithoutEvent();
let onChange;

/** Returns the seq in the URL, or null. */
export const eventInURL = () => new URLSearchParams(location.search).get(name)?.match(/^\d{1,16}$/)?.[0] ?? null;

/** Puts a seq in the URL, or removes it for null. With `isStep`, Back returns to the previous URL. */
export function setEventInURL(seq, isStep) {
  shownSearch = searchWithoutEvent();
  for (const link of ["to-events", "to-timeline", "to-flows"].map(byId)) link.search = searchWithoutEvent(link.search);
  if (seq === new URLSearchParams(location.search).get(name)) return;
  const search = [shownSearch, seq && `${name}=${seq}`].filter(Boolean).join("&");
  history[isStep ? "pushState" : "replaceState"](null, "", location.pathname + (search && `?${search}`));
}

/** Calls `listener` after Back or Forward. */
export function onEventInURL(listener) {
  onChange = listener;
}

addEventListener("popstate", (event) => {
  if (!onChange) return;
  // If only the event differs, filter.js must not reload the list, which would lose its scroll position.
  const isLoading = byId("filter")?.hasAttribute("aria-busy");
  const hasMistake = byId("filter-mistake")?.textContent;
  if (searchWithoutEvent() === shownSearch && !isLoading && !hasMistake) event.stopImmediatePropagation();
  onChange(eventInURL());
});
