// Saves and restores a form's last values, previews its events, and follows the tasks that it starts.
import { connect } from "./live.js";
import { byId, draftStorage, on, tabStorage, url } from "./page.js";
import { rememberTask, requestRecentTasks } from "./recent.js";

const storageKey = (form) => `${form.id}:${url("/")}:${document.body.dataset.person}`;
/** Generate and Replay share the custom URL that was typed last. */
const customURLKey = storageKey({ id: "custom-url" });
const maxTaskCards = 10;

/** These were typed for one selection of events, and must not change those of the next replay. */
const repairFields = ["set", "remove", "topic_from"];

/** Names a selection by the URL that chose it. Its seqs will not do, because retention can remove some. */
function repairKey(form) {
  const parameters = new URLSearchParams(location.search);
  for (const name of ["task", "before", "at"]) parameters.delete(name);
  return `${storageKey(form)}:${location.pathname}?${parameters}`;
}

const acceptsValue = (control, value) =>
  !control.options || [...control.options].some((option) => option.value === value);

/** Empties the choice, which would otherwise fall to the first gateway on the list. */
function showGatewayGone(select) {
  select.value = "";
  if (select.hasAttribute("aria-invalid")) return;
  const message = Object.assign(document.createElement("p"), {
    id: "event_gateway-error",
    className: "error-text",
    textContent: "The gateway that you last used is no longer on your list; choose another.",
  });
  select.closest(".field").append(message);
  select.setAttribute("aria-invalid", "true");
  select.setAttribute("aria-describedby", message.id);
}

function restoreForm(form) {
  const saved = JSON.parse(draftStorage.get(storageKey(form)));
  if (!saved) return;
  const repair = JSON.parse(tabStorage.get(repairKey(form))) ?? {};
  // If an event or a template filled the form, restore only the gateway.
  // If a template has decided the gateway, or left the choice empty, restore only the custom URL.
  const gatewayControls = form.querySelector("#event_gateway [selected]")
    ? "#custom_url"
    : "#event_gateway, #custom_url";
  for (const control of form.querySelectorAll(
    "filled" in form.dataset ? gatewayControls : "[name]:not([type=hidden])",
  )) {
    if (control.name === "new_ids") continue; // Each replay sends the stored ids, unless it is told otherwise.
    const value = (repairFields.includes(control.name) ? repair : saved)[control.name];
    if (control.type === "checkbox") control.checked = value !== undefined;
    else if (value !== undefined && acceptsValue(control, value)) control.value = value;
    else if (value !== undefined && control.id === "event_gateway") showGatewayGone(control);
    if (value && control.value === value) control.closest("details")?.setAttribute("open", "");
  }
}

function previewReplay(target) {
  const values = Object.fromEntries(new FormData(byId("replay")));
  htmx.ajax("POST", target.dataset.url, { source: target, target, values });
}

on("click", "[data-topic-from]", (button) => {
  byId("topic_from").value = button.dataset.topicFrom;
  byId("topic_from").dispatchEvent(new Event("input", { bubbles: true }));
});

let previewTimer;
function preview() {
  clearTimeout(previewTimer);
  if (byId("replay-preview")) previewReplay(byId("replay-preview"));
  if (!byId("preview-section")?.open) return;
  const values = Object.fromEntries(new FormData(byId("generator")));
  htmx.ajax("POST", url("/ui/preview"), { source: byId("preview"), target: byId("preview"), values });
}
byId("preview-section")?.addEventListener("toggle", preview);

/**
 * Saves the form's values and updates the URL, so that a reload restores them instead of loading the event or
 * template again.
 */
function saveForm(form) {
  const values = Object.fromEntries(new FormData(form));
  draftStorage.set(storageKey(form), JSON.stringify(values));
  tabStorage.put(repairKey(form), JSON.stringify(values, repairFields));
  const pageURL = new URL(location);
  for (const name of ["task", "event", "template"]) pageURL.searchParams.delete(name);
  for (const card of byId("task-cards").children) pageURL.searchParams.append("task", card.dataset.task);
  history.replaceState(null, "", pageURL);
}

on("input", "#generator, #replay", (form, { target }) => {
  saveForm(form);
  if (target.id === "custom_url") draftStorage.set(customURLKey, target.value);
  if (target.id === "template" && target.checked) byId("preview-section").open = true;
  clearTimeout(previewTimer);
  previewTimer = setTimeout(preview, 250);
});

on("htmx:after:settle", "#task-cards", (cards, event) => {
  if (event.target !== cards) return;
  const { id, dataset } = cards.firstElementChild;
  // A repeated submission can bring a task that the page already shows.
  for (const card of [...cards.children].slice(1)) if (card.id === id) card.remove();
  rememberTask(dataset.task);
  while (cards.childElementCount > maxTaskCards) cards.lastElementChild.remove();
  requestRecentTasks();
  saveForm(document.querySelector("#generator, #replay"));
  cards.firstElementChild.scrollIntoView({ block: "nearest" });
  connect();
});

/** Changes the button's label when saving would replace an existing template. */
function updateSaveButton() {
  const names = [...document.querySelectorAll("#templates li > a")].map((link) => link.textContent);
  const replaces = names.includes(byId("template-name").value.trim());
  byId("save-template").textContent = replaces ? "Replace this template" : "Save as a template";
}
on("input", "#template-name", updateSaveButton);
let submittedName;
on("click", "#save-template", () => {
  submittedName = byId("template-name").value;
});
on("htmx:after:settle", "#templates", () => {
  saveForm(byId("generator"));
  if (byId("template-name").value === submittedName) byId("template-name").value = "";
  updateSaveButton();
});
if (byId("templates")) updateSaveButton();

for (const form of document.querySelectorAll("#generator, #replay")) restoreForm(form);
if (byId("custom_url")) byId("custom_url").value = draftStorage.get(customURLKey) ?? byId("custom_url").value;
preview();
