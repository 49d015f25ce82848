// Remembers a form's last values, previews its events, and follows the runs that it starts.
import { connect } from "./live.js";
import { byId, memory, on, url } from "./page.js";

const keyOf = (form) => `${form.id}:${url("/")}:${document.body.dataset.person}`;
const maxRuns = 10;

const isOffered = (control, value) => !control.options || [...control.options].some((option) => option.value === value);

function restore(form) {
  const saved = JSON.parse(memory.get(keyOf(form)));
  if (!saved) return;
  // An event fills in everything but where it is to go, and a template may have a gateway of its own.
  const gateway = form.querySelector("option[selected][value^=gateway]")
    ? "#custom_url"
    : "#event_gateway, #custom_url";
  for (const control of form.querySelectorAll("filled" in form.dataset ? gateway : "[name]:not([type=hidden])")) {
    const value = saved[control.name];
    if (control.type === "checkbox") control.checked = value !== undefined;
    else if (value !== undefined && isOffered(control, value)) control.value = value;
    if (value && control.value === value) control.closest("details")?.setAttribute("open", "");
  }
}

let previewTimer;
function preview() {
  clearTimeout(previewTimer);
  if (!byId("preview-fold")?.open) return;
  const values = Object.fromEntries(new FormData(byId("generator")));
  htmx.ajax("POST", url("/ui/preview"), { source: byId("preview"), target: byId("preview"), values });
}
byId("preview-fold")?.addEventListener("toggle", preview);

on("input", "#generator, #replay", (form, { target }) => {
  memory.set(keyOf(form), JSON.stringify(Object.fromEntries(new FormData(form))));
  if (target.id === "template" && target.checked) byId("preview-fold").open = true;
  clearTimeout(previewTimer);
  previewTimer = setTimeout(preview, 250);
});

on("htmx:after:settle", "#runs", (runs, event) => {
  if (event.target !== runs) return;
  while (runs.childElementCount > maxRuns) runs.lastElementChild.remove();
  // With the runs in its address, the page shows them again after a reload, and the form its last values.
  const parameters = new URLSearchParams(location.search);
  for (const name of ["task", "event", "template"]) parameters.delete(name);
  for (const run of runs.children) parameters.append("task", run.dataset.task);
  history.replaceState(null, "", `?${parameters}`);
  const form = document.querySelector("#generator, #replay");
  memory.set(keyOf(form), JSON.stringify(Object.fromEntries(new FormData(form))));
  runs.firstElementChild.scrollIntoView({ block: "nearest" });
  connect();
});

for (const form of document.querySelectorAll("#generator, #replay")) restore(form);
