// Opens a row beside its list.
import { byId, isModified, on, url } from "./page.js";

const selected = () => document.querySelector(".row[aria-current]");

async function open(row) {
  selected()?.removeAttribute("aria-current");
  row.setAttribute("aria-current", "true");
  const pane = byId("pane");
  const path = row.querySelector(".open").pathname.slice(url("").length);
  await htmx.ajax("GET", url(`/ui${path}`), { source: pane, target: pane });
  pane.hidden = pane.childElementCount === 0;
  pane.scrollTop = 0;
  // On a narrow screen the pane covers the list, so the focus must follow.
  if (getComputedStyle(pane).position === "fixed") pane.focus();
}

export function closePane() {
  const pane = byId("pane");
  if (!pane || pane.hidden) return;
  pane.hidden = true;
  pane.replaceChildren();
  selected()?.querySelector(".open").focus({ preventScroll: true });
  selected()?.removeAttribute("aria-current");
}

on("click", ".rows .row", (row, event) => {
  const isSelecting = event.detail > 0 && !getSelection().isCollapsed && row.contains(getSelection().anchorNode);
  if (isModified(event) || isSelecting || event.target.closest("a:not(.open)")) return;
  event.preventDefault();
  row.querySelector(".open").focus({ preventScroll: true });
  open(row);
});
on("click", "[data-closes-pane]", closePane);
