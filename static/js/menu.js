import { memory, on } from "./page.js";

for (const choice of document.getElementsByName("theme")) {
  choice.checked = choice.value === (document.documentElement.dataset.theme ?? "");
}
on("change", "[name=theme]", ({ value }) => {
  document.documentElement.dataset.theme = value;
  memory.set("theme", value);
});

on("htmx:before:request", "#clear-storage", memory.forget);
