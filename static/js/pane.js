// Opens a row's details in the pane beside the list.
import { eventInURL, onEventInURL, setEventInURL } from "./event-url.js";
import { shownFilter } from "./filter.js";
import { holdList, loadRowOf } from "./list.js";
import { byId, isModified, on, url } from "./page.js";

const pane = byId("pane");
const showsEvents = pane?.dataset.parameterName === "event";

/** The path of what is open or being opened, such as "/events/7", or null. */
let openPath = null;
/** The path of what the pane holds, which stays open if the next request fails. */
let loadedPath = null;
let latestRequest;

const currentRow = () => document.querySelector(".row[aria-current]");
const pathOf = (link) => link.getAttribute("href").slice(url("").length);

function markCurrent() {
  for (const element of document.querySelectorAll(":is(.rows, .lanes) [aria-current]")) element.ariaCurrent = null;
  if (!openPath) return;
  for (const link of document.querySelectorAll(`:is(.rows .open, .lanes a)[href="${url(openPath)}"]`))
    (link.closest(".row") ?? link).setAttribute("aria-current", "true");
}

function updateURL(isStep) {
  setEventInURL(openPath?.split("/").at(-1) ?? null, isStep);
}

function setOpenPath(path) {
  openPath = path;
  markCurrent();
  holdList(path !== null);
}

async function open(path, { focus = false } = {}) {
  setOpenPath(path);
  const previous = pane.firstElementChild;
  const request = htmx.ajax("GET", url(`/ui${path}?${shownFilter()}`), { source: pane, target: pane });
  latestRequest = request;
  await request;
  if (latestRequest !== request) return;
  if (pane.firstElementChild === previous) {
    // The request failed, and a notice says why.
    setOpenPath(loadedPath);
    return updateURL(false);
  }
  loadedPath = path;
  pane.hidden = false;
  pane.scrollTop = 0;
  // On a narrow screen the pane covers the list, so the focus must follow.
  if (focus || getComputedStyle(pane).position === "fixed") pane.focus();
}

function hide() {
  latestRequest = loadedPath = null;
  const hadFocus = pane.contains(document.activeElement) || document.activeElement === document.body;
  pane.hidden = true;
  pane.replaceChildren();
  (currentRow()?.querySelector(".open") ?? (hadFocus ? byId("scroller") : null))?.focus({ preventScroll: true });
  setOpenPath(null);
}

/** Moves the focus to the next or previous row, or to a gap. If the pane is open, it shows that row. */
export function moveFocus(direction) {
  const rows = [...document.querySelectorAll(".rows > li")];
  const from = rows.indexOf(document.activeElement.closest(".rows > li") ?? currentRow());
  const top = byId("scroller")?.getBoundingClientRect().top;
  const row = from < 0 ? rows.find((row) => row.getBoundingClientRect().bottom > top) : rows[from + direction];
  if (!row) return;
  row.scrollIntoView({ block: "nearest" });
  row.querySelector(".open, button").focus({ preventScroll: true });
  if (!openPath || row.matches(".gap")) return;
  open(pathOf(row.querySelector(".open")));
  updateURL(false);
}

export function closePane() {
  if (!openPath) return;
  hide();
  updateURL(true);
}

async function showEventInURL(seq) {
  const path = seq && `/${showsEvents ? "events" : "rejected"}/${seq}`;
  if (!path) return openPath && hide();
  // After Back, the results may start to load only when this listener has returned.
  await (path === openPath ? new Promise((resolve) => setTimeout(resolve)) : open(path));
  if (showsEvents) await loadRowOf(Number(seq));
  if (path !== openPath) return;
  markCurrent();
  const row = currentRow();
  if (!row) return;
  const [{ top, bottom }, view] = [row, byId("scroller")].map((element) => element.getBoundingClientRect());
  if (top < view.top || bottom > view.bottom) row.scrollIntoView({ block: "center" });
}

on("click", ".rows .row", (row, event) => {
  const isKeyboard = event.detail === 0;
  const isSelecting = !isKeyboard && !getSelection().isCollapsed && row.contains(getSelection().anchorNode);
  if (isModified(event) || isSelecting || event.target.closest("a:not(.open)")) return;
  event.preventDefault();
  row.querySelector(".open").focus({ preventScroll: true });
  open(pathOf(row.querySelector(".open")), { focus: isKeyboard });
  updateURL(true);
});

on("click", "a[data-event]", (link, event) => {
  if (!showsEvents || isModified(event)) return;
  event.preventDefault();
  open(pathOf(link), { focus: true });
  updateURL(true);
});

on("htmx:after:settle", "#results", (results, event) => {
  if (event.target !== results || !pane) return;
  markCurrent();
  updateURL(false); // A link that sets the filter does not know which event is open.
});
on("htmx:after:settle", "#scroller", markCurrent);
on("click", "[data-closes-pane]", closePane);

if (pane) {
  onEventInURL(showEventInURL);
  showEventInURL(eventInURL());
}
