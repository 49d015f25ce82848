// Tracks what the user has entered in the page's forms, and carries it over a reload that they did not ask for.
import { on, tabStorage } from "./page.js";

const controls = "input, select, textarea";
const overlay = "dialog, [popover]";
const storageKey = "edits";
const pageAndPerson = `${location.pathname} ${document.body.dataset.person}`;

const edited = new Set();
on("input", controls, (control) => edited.add(control));
document.addEventListener("close", ({ target }) => forgetEditsIn(target), true);
document.addEventListener(
  "toggle",
  ({ target, newState }) => {
    if (target.popover && newState === "closed") forgetEditsIn(target);
  },
  true,
);

export const hasEditsIn = (container) => [...edited].some((control) => container.contains(control));

export function forgetEditsIn(container) {
  for (const control of edited) if (container.contains(control)) edited.delete(control);
}

/** A dialog or a menu cannot be restored as it was. A chosen file cannot either, and may be uploading. */
export const isEditingInOverlay = () => [...edited].some((control) => control.closest("dialog[open], :popover-open"));

/** Controls without an id, such as those in the rows of a list, differ in the value that they came with. */
const keyOf = (control) => control.id || `${control.name}=${control.defaultValue}`;
const stateProperty = (control) => (["checkbox", "radio"].includes(control.type) ? "checked" : "value");

/** Saves only the controls that the user changed, so that all others show what the server sends now. */
export function saveEdits() {
  // A credential must not be written to the browser's storage.
  const isKept = (control) => control.isConnected && !control.closest(overlay) && !("secret" in control.dataset);
  const values = [...edited].filter(isKept).map((control) => [keyOf(control), control[stateProperty(control)]]);
  const active = document.activeElement;
  const focus = active?.matches(controls) &&
    isKept(active) && [keyOf(active), active.selectionStart, active.selectionEnd];
  tabStorage.put(storageKey, JSON.stringify({ pageAndPerson, values, focus }));
}

function reveal(key) {
  const control = [...document.querySelectorAll(controls)].find((other) => keyOf(other) === key);
  control?.closest("details")?.setAttribute("open", "");
  return control;
}

export function restoreEdits() {
  const saved = JSON.parse(tabStorage.take(storageKey));
  if (saved?.pageAndPerson !== pageAndPerson) return;
  const changed = [];
  for (const [key, state] of saved.values) {
    const control = reveal(key);
    if (!control) continue;
    edited.add(control);
    if (control[stateProperty(control)] !== state) changed.push(control);
    control[stateProperty(control)] = state;
  }
  if (saved.focus) {
    const [key, start, end] = saved.focus;
    const control = reveal(key);
    control?.focus();
    if (Number.isInteger(start)) control?.setSelectionRange(start, end);
  }
  for (const control of changed) control.dispatchEvent(new Event("input", { bubbles: true }));
}
