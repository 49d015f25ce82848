import { disconnect } from "./live.js";
import { memory, on } from "./page.js";

for (const choice of document.getElementsByName("theme")) {
  choice.checked = choice.value === (document.documentElement.dataset.theme ?? "");
}
on("change", "[name=theme]", ({ value }) => {
  document.documentElement.dataset.theme = value;
  memory.set("theme", value);
});

// The stream would otherwise find the login gone and start a new one, before the provider has ended its own.
on("htmx:before:request", "#sign-out", disconnect);

on("htmx:before:request", "#clear-storage", memory.forget);
