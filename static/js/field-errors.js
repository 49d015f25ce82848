// Removes a form's error message once its value has been changed. The server checks again at the next submission.
import { byId, on } from "./page.js";

/** For each control, the other fields whose errors a change to it can correct. */
const affectedFields = {
  datacontenttype: ["event_data"],
  data_is_base64: ["event_data"],
  template: ["event_source", "event_type", "event_subject", "event_data", "extensions", "dataschema"],
  event_data: ["batch_size", "concurrency"],
  iterations: ["batch_size", "concurrency"],
  mode: ["batch_size", "concurrency", "event_data", "datacontenttype"],
  batch_size: ["concurrency"],
  event_gateway: ["topic_from", "set"],
  custom_url: ["topic_from", "set"],
  speed: ["rate"],
};

function clearError(control) {
  if (!control?.hasAttribute("aria-invalid")) return;
  byId(`${control.id}-error`).remove();
  control.removeAttribute("aria-invalid");
  control.removeAttribute("aria-describedby");
}

on("input", "#generator, #replay", (form, { target }) => {
  clearError(target.closest(".field")?.querySelector("[aria-invalid]"));
  for (const id of affectedFields[target.id] ?? []) clearError(byId(id));
  form.querySelector("#form-failure")?.remove();
});
