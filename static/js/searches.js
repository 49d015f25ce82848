// The dialog of saved searches. The server keeps those of a signed-in user, and this module keeps a guest's in the browser.
import { hasMistake, typedFilter } from "./filter.js";
import { browserStorage, byId, on, toast, url } from "./page.js";

const storageKey = `searches:${url("/")}`;

/** Returns the browser's searches as a map from name to query string. */
function browserSearches() {
  try {
    return new Map(JSON.parse(browserStorage.get(storageKey)));
  } catch {
    return new Map();
  }
}

function storeInBrowser(searches) {
  const text = JSON.stringify([...searches].sort(([a], [b]) => a.localeCompare(b)));
  browserStorage.set(storageKey, text);
  showBrowserSearches();
  return browserStorage.get(storageKey) === text;
}

function showBrowserSearches() {
  const items = [...browserSearches()].map(([name, view]) => {
    const item = byId("browser-search").content.firstElementChild.cloneNode(true);
    const parameters = new URLSearchParams(view);
    const page = ["timeline", "flows"].find((known) => known === parameters.get("page")) ?? "";
    parameters.delete("page");
    Object.assign(item.querySelector("a"), { textContent: name, href: url(`/${page}?${parameters}`) });
    item.querySelector("code").textContent = [...new URLSearchParams(view).values()].join(" · ") || "All events";
    Object.assign(item.querySelector("button"), { value: name, ariaLabel: `Remove ${name}` });
    return item;
  });
  byId("browser-searches").replaceChildren(...items);
}

on("click", "#open-searches", () => {
  byId("searches-status").replaceChildren();
  if (byId("browser-searches")) showBrowserSearches();
  htmx.ajax("GET", url("/ui/searches"), { source: byId("searches"), target: byId("searches") });
});

// This listener is on the form's way in, so that it runs before htmx or this module saves the search.
byId("searches-dialog")?.addEventListener(
  "submit",
  (event) => {
    if (event.target.id !== "save-search") return;
    byId("search-view").value = typedFilter();
    byId("searches-status").textContent = hasMistake()
      ? "The filter has a mistake. Correct it before you save it."
      : "";
    if (!hasMistake()) return;
    event.preventDefault();
    event.stopPropagation();
  },
  { capture: true },
);

/** Ticks the checkbox while the name is that of a search which the user has shared. */
function showSharing() {
  const shownAsShared = byId("shown-as-shared");
  if (!shownAsShared) return;
  const sharedNames = [...document.querySelectorAll("[data-own-shared]")].map(({ dataset }) => dataset.ownShared);
  const isShared = sharedNames.includes(byId("search-name").value.trim());
  if (isShared !== Boolean(shownAsShared.value)) byId("share-search").checked = isShared;
  shownAsShared.value = isShared ? "true" : "";
}
on("input", "#search-name", showSharing);

on("submit", "#save-search:not([hx-post])", (form, event) => {
  event.preventDefault();
  const searches = browserSearches().set(byId("search-name").value.trim(), byId("search-view").value);
  const limit = Number(form.dataset.limit);
  if (searches.size > limit) toast(`This browser has ${limit} saved searches, which is the limit.`, "failure");
  else if (!storeInBrowser(searches)) toast("The browser did not allow the search to be saved.", "failure");
  else form.reset();
});

on("click", "#browser-searches button", ({ value }) => {
  const searches = browserSearches();
  searches.delete(value);
  storeInBrowser(searches);
  byId("search-name").focus();
});

on("htmx:finally:request", "#save-search", (form, { detail: { ctx } }) => {
  if (ctx.response?.raw?.ok) form.reset();
  showSharing();
});

on("htmx:after:settle", "#searches", () => {
  showSharing();
  // A removed search takes the focused button with it.
  if (document.activeElement === document.body) byId("search-name").focus();
});
