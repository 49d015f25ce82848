// The filter lives in the URL. Every change loads the results for a query string, and then makes it the page's own.
import { connect, disconnect } from "./live.js";
import { byId, isModified, on, placeStorage, url } from "./page.js";
import { withTerm } from "./terms.js";

const form = byId("filter");
/** These belong to the timeline or the flows, and not to the filter. The second lot says which keys of a flow are listed. */
const viewParameters = ["stack", "measure", "bucket", "key", "by", "detail", "step", "within", "split"];
const keysParameters = ["reached", "missing", "waiting", "too_early", "too_late", "value", "since", "until"];
let typingTimer;
let latest;
/** One entry in the history stands for a whole run of typing. This is the id of the field that it is in. */
let typingIn = null;

/** The parameters that the next change starts from. The server refuses q, and the form has no other way to drop it. */
function wanted() {
  const parameters = new URLSearchParams(latest?.search ?? location.search);
  parameters.delete("q");
  return parameters;
}

/** The filter and the columns of the results on the page. Under a mistake, that is not the filter in the box. */
export function shownFilter() {
  const { filter = "", columns = "" } = byId("scope")?.dataset ?? {};
  return new URLSearchParams(`${filter}&${columns}`);
}

const toSearch = (parameters) => (parameters.size ? `?${parameters}` : "");

export const hasMistake = () => Boolean(byId("filter-mistake").textContent);

/** The filter that the box and the time range ask for, with the view's own parameters, also if its results have not come yet. */
export function typedFilter() {
  const parameters = parametersWith({ filter: byId("q").value.trim() });
  for (const name of [...keysParameters, "event"]) parameters.delete(name);
  if (byId("flow-key")?.value) parameters.set("key", byId("flow-key").value); // The server may have proposed it.
  const page = form.dataset.part.replace("/ui/", "");
  if (page !== "list") parameters.set("page", page);
  return parameters;
}

/** Gives some parameters the values that they have in others. */
function copy(names, from, to) {
  for (const name of names) {
    to.delete(name);
    for (const value of from.getAll(name)) to.append(name, value);
  }
  return to;
}

/** The parameter event belongs to the pane, which may change it at any time. The results do not depend on it. */
const withEventOf = (other, search) =>
  toSearch(copy(["event"], new URLSearchParams(other), new URLSearchParams(search)));
const withoutEvent = (search) => withEventOf("", search);
let loadedSearch = withoutEvent(location.search);

/** Loads results. If the history is to get the new address, `record` is "step" or the id of a field that is being typed in. */
export async function load(search = location.search, record = null) {
  clearTimeout(typingTimer);
  typingTimer = undefined;
  const results = byId("results");
  const request = { search, record };
  latest = request;
  loadedSearch = withoutEvent(search);
  carry(new URLSearchParams(search));
  disconnect(); // Otherwise rows of the old filter could land in the new list.
  form.setAttribute("aria-busy", "true");
  request.response = htmx.ajax("GET", url(form.dataset.part + search), { source: results, target: results });
  await request.response;
  if (latest !== request) return;
  if (!request.isAnswered) showFailure();
  latest = null;
  form.removeAttribute("aria-busy");
  connect();
}

/** Waits until no results are loading. */
export async function resultsLoaded() {
  while (latest) await latest.response;
}

function recordInHistory() {
  const { search, record } = latest;
  if (record && withoutEvent(search) !== withoutEvent(location.search)) {
    const address = location.pathname + withEventOf(location.search, search);
    history[record === typingIn ? "replaceState" : "pushState"](null, "", address);
    typingIn = record === "step" ? null : record;
  }
}

on("htmx:after:settle", "#results, #filter-mistake", (part, event) => {
  if (event.target !== part || !latest) return;
  latest.isAnswered = true;
  if (part.id === "results") recordInHistory();
});

/** Removes the earlier results, which would pass for those of the filter in the box. */
function showFailure() {
  byId("results").replaceChildren(byId("failed-search").content.cloneNode(true));
  byId("filter-mistake").replaceChildren();
  recordInHistory();
}

on("click", "#search-again", () => load());

/** The other view gets what is in the box, also if its results have not come yet. */
function carry(parameters) {
  for (const name of [...viewParameters, ...keysParameters, "event"]) parameters.delete(name);
  for (const link of ["to-events", "to-timeline", "to-flows"].map(byId)) link.search = parameters;
  leadBackToViews();
}

const viewKey = (page) => `view:${url(`/${page}`)}`;

/** The links to the timeline and the flows open them as this tab last had them, with the filter of the page. */
function leadBackToViews() {
  const here = form.dataset.part.replace("/ui/", "");
  placeStorage.put(viewKey(here), copy(viewParameters, wanted(), new URLSearchParams()).toString());
  for (const page of ["timeline", "flows"]) {
    const link = byId(`to-${page}`);
    const view = new URLSearchParams(placeStorage.get(viewKey(page)) ?? "");
    link.search = copy(viewParameters, view, new URLSearchParams(link.search));
  }
}

function change(parameters, changes = {}, record = "step") {
  for (const [name, value] of Object.entries(changes)) {
    if (value) parameters.set(name, value);
    else parameters.delete(name);
  }
  return load(toSearch(parameters), record);
}

export const search = (record, changes) => change(wanted(), { filter: byId("q").value.trim(), ...changes }, record);

/** A time as a datetime-local input holds it. */
function localInput(text) {
  const time = new Date(text ?? Number.NaN);
  return Number.isNaN(+time) ? "" : new Date(time - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 19);
}

function showInForm(parameters) {
  byId("q").value = parameters.get("filter") ?? "";
  const isCustom = parameters.has("from") || parameters.has("to");
  byId("range").value = isCustom ? "custom" : (parameters.get("last") ?? "");
  byId("custom-range").hidden = !isCustom;
  byId("clock").value = parameters.get("clock") === "event" ? "event" : "";
  for (const name of ["from", "to"]) byId(name).value = localInput(parameters.get(name));
}

on("input", "#q", () => {
  clearTimeout(typingTimer);
  typingTimer = setTimeout(search, 200, "q");
  const parameters = wanted();
  parameters.set("filter", byId("q").value.trim());
  carry(parameters);
});

on("focusin", "#q", () => {
  typingIn = null;
});

on("submit", "#filter", async (_, event) => {
  event.preventDefault();
  await search("q");
  typingIn = null;
});

on("change", "#range", ({ value }) => {
  byId("custom-range").hidden = value !== "custom";
  if (value === "custom") return;
  byId("from").value = byId("to").value = "";
  search("step", { last: value, from: "", to: "" });
});

on("change", "#filter :is(#from, #to)", () => {
  const instant = (id) => byId(id).value && new Date(byId(id).value).toISOString().replace(".000", "");
  search("range", { last: "", from: instant("from"), to: instant("to") });
});

on("change", "[data-parameter]", async ({ id, dataset, value }) => {
  await search("step", { ...Object.fromEntries(keysParameters.map((name) => [name, ""])), [dataset.parameter]: value });
  byId(id)?.focus();
});

/** The page's parameters with some changed. An empty value removes a parameter, and an array repeats it. */
export function parametersWith(changes = {}) {
  const parameters = form ? wanted() : new URLSearchParams();
  if (form) {
    const query = hasMistake() ? (shownFilter().get("filter") ?? "") : byId("q").value.trim();
    changes = { filter: query, ...changes };
  }
  for (const [name, value] of Object.entries(changes)) {
    const [first, ...rest] = [value].flat();
    if (first) parameters.set(name, first);
    else parameters.delete(name);
    for (const more of rest) parameters.append(name, more);
  }
  return parameters;
}

/** The page's parameters, with the filter's text as a function changes it. */
export const parametersWithEdit = (edit, changes = {}) =>
  parametersWith({ filter: edit(parametersWith().get("filter") ?? ""), ...changes });

export const parametersWithTerm = (term) => parametersWithEdit((query) => withTerm(query, term));

/** Shows the results for some parameters. A page without a filter goes to the list. */
export function go(parameters) {
  if (!form) return location.assign(url(`/${toSearch(parameters)}`));
  showInForm(parameters);
  return change(parameters);
}

on("click", "a.term, [data-sets-filter], [data-sets-view]", async (link, event) => {
  if (!form || isModified(event)) return;
  event.preventDefault();
  let parameters = new URL(link.getAttribute("href"), location).searchParams;
  if (link.matches(".term")) parameters = parametersWithTerm(parameters.getAll("filter").at(-1));
  else if (link.matches("[data-sets-filter]")) copy(viewParameters, wanted(), parameters);
  await go(parameters);
  // The link has gone with the old results, and the keyboard needs somewhere to go on from.
  if (event.detail === 0 && !link.isConnected && document.activeElement === document.body)
    (byId(link.id) ?? document.querySelector(".bar[tabindex='0'], .node") ?? byId("scroller"))?.focus();
});

/** A URL may repeat the filter, but the box has one text. The server has written the one that means the same. */
function joinFiltersInURL() {
  const address = new URL(location);
  if (address.searchParams.getAll("filter").length < 2) return;
  address.searchParams.set("filter", byId("q").defaultValue);
  history.replaceState(null, "", address);
  loadedSearch = withoutEvent(location.search);
}

if (form) {
  // Back may have been pressed again while the page was loading. The other modules come first.
  const requested = new URL(performance.getEntriesByType("navigation")[0]?.name ?? location);
  if (requested.search !== location.search) setTimeout(load);
  else joinFiltersInURL();
  showInForm(wanted());
  leadBackToViews();
  addEventListener("popstate", () => {
    typingIn = null;
    if (withoutEvent(location.search) === loadedSearch && !latest && !typingTimer) return;
    showInForm(new URLSearchParams(location.search));
    load();
  });
}
