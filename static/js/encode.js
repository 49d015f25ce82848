// Suggests the schemas that the generator can encode with, and fills in a sample of the chosen one.
import { byId, on, url } from "./page.js";

function load(id, path) {
  const query = new URLSearchParams({ event_gateway: byId("event_gateway").value, encode: byId("encode").value });
  htmx.ajax("GET", url(`${path}?${query}`), { source: byId(id), target: byId(id), swap: "innerHTML" });
}

on("focusin", "#encode", () => load("encodings", "/ui/encodings"));
on("click", "#fill-sample", () => load("sample", "/ui/encodings/sample"));

// A consumer's deserializer needs the bytes as the body of the message.
on("input", "#encode", (input) => {
  if (input.value && !byId("mode").value) byId("mode").value = "binary";
});

on("htmx:after:settle", "#sample", (holder) => {
  const sample = holder.querySelector("[data-sample]");
  if (!sample) return;
  byId("event_data").value = sample.dataset.sample;
  byId("event_data").dispatchEvent(new Event("input", { bubbles: true }));
});
