// The response to Send or Replay replaces the form. This carries over what was entered while it was on its way.
import { byId, on } from "./page.js";

const forms = "#generator, #replay";
const editedMeanwhile = new Set();
let focused;

on("htmx:before:request", forms, (form, { target }) => target === form && editedMeanwhile.clear());
on("input", forms, (_, { target, isTrusted }) => isTrusted && editedMeanwhile.add(target));
on("htmx:before:swap", forms, () => {
  focused = document.activeElement;
});

on("htmx:after:settle", forms, (form, { target }) => {
  if (target !== form) return;
  for (const old of editedMeanwhile) {
    const control = byId(old.id);
    if (!control || control === old) continue;
    if (old.type === "checkbox") control.checked = old.checked;
    else control.value = old.value;
    control.closest("details")?.setAttribute("open", "");
    control.dispatchEvent(new Event("input", { bubbles: true }));
    if (old !== focused) continue;
    control.focus();
    if (Number.isInteger(old.selectionStart)) control.setSelectionRange(old.selectionStart, old.selectionEnd);
  }
  editedMeanwhile.clear();
});
