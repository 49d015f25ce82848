// Remembers the form's last values, and follows the runs that it starts.
import { connect } from "./live.js";
import { byId, memory, on, url } from "./page.js";

const key = `generator:${url("/")}:${document.body.dataset.person}`;
const maxRuns = 10;

function restore(form) {
  const saved = JSON.parse(memory.get(key));
  if (!saved || form.querySelector("[aria-invalid]")) return;
  for (const control of form.querySelectorAll("[name]")) {
    const value = saved[control.name];
    if (control.type === "checkbox") control.checked = value !== undefined;
    else if (value !== undefined && isOffered(control, value)) control.value = value;
  }
}

const isOffered = (control, value) => !control.options || [...control.options].some((option) => option.value === value);

on("input", "#generator", (form) => memory.set(key, JSON.stringify(Object.fromEntries(new FormData(form)))));

on("htmx:after:settle", "#runs", (runs, event) => {
  if (event.target !== runs) return;
  while (runs.childElementCount > maxRuns) runs.lastElementChild.remove();
  // With the runs in its address, the page shows them again after a reload.
  history.replaceState(null, "", `?${[...runs.children].map((run) => `task=${run.dataset.task}`).join("&")}`);
  runs.firstElementChild.scrollIntoView({ block: "nearest" });
  connect();
});

if (byId("generator")) restore(byId("generator"));
