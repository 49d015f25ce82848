import { connect } from "./live.js";
import { browserStorage, on, url } from "./page.js";

for (const choice of document.getElementsByName("theme")) {
  choice.checked = choice.value === (document.documentElement.dataset.theme ?? "");
}
on("change", "[name=theme]", ({ value }) => {
  document.documentElement.dataset.theme = value;
  browserStorage.set("theme", value);
});

on("htmx:before:request", "#clear-storage", browserStorage.clear);

// The mark of Clear Storage is a cookie, so the server sees it in another window only when that window's stream reconnects.
const otherWindows = new BroadcastChannel(`cleared:${url("/")}`);
otherWindows.addEventListener("message", connect);
on("htmx:before:response", "#clear-storage, #undo-clear", () => otherWindows.postMessage(""));
