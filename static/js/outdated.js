// Reloads a page that the server calls outdated, at a moment when that takes nothing from the user.
import { isEditingInOverlay, saveEdits } from "./edits.js";
import { byId } from "./page.js";
import { showConnectionState } from "./status.js";

/** A reload waits for a pause of this many milliseconds. That also limits a page to one reload a second. */
const quietTime = 1000;

let lastActivity = 0;
let retryTimer;
let isSubmitting = false;
const writes = new Set();

function noteActivity() {
  lastActivity = performance.now();
}

document.addEventListener("input", noteActivity);
document.addEventListener("htmx:before:request", ({ detail: { ctx } }) => {
  if (ctx.request.method !== "GET") writes.add(ctx);
});
document.addEventListener("htmx:finally:request", ({ detail: { ctx } }) => writes.delete(ctx) && noteActivity());

// A reload would cancel the browser's own submission of a form, such as the one whose deletion outdates the page.
addEventListener("submit", ({ target, defaultPrevented }) => {
  if (!defaultPrevented && target.getAttribute("method") !== "dialog") isSubmitting = true;
});
addEventListener("pagehide", () => {
  isSubmitting = false;
});

const isBusy = () =>
  isSubmitting || writes.size > 0 || isEditingInOverlay() || performance.now() - lastActivity < quietTime;

/** Leaves only the forms in view, because the rest may be something that the user must no longer see. */
function hideContent() {
  byId("outdated-notice").hidden = false;
  byId("main").style.visibility = "hidden";
  for (const form of byId("main").querySelectorAll("form")) form.style.visibility = "visible";
}

export function reloadWhenIdle() {
  clearTimeout(retryTimer);
  showConnectionState("outdated");
  if (isBusy()) {
    if (!isSubmitting) hideContent();
    retryTimer = setTimeout(reloadWhenIdle, 100);
    return;
  }
  addEventListener("pagehide", saveEdits, { once: true });
  const { reloadUrl } = document.body.dataset;
  if (reloadUrl) location.replace(reloadUrl);
  else location.reload();
}
