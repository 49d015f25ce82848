import { togglePause } from "./list.js";
import { byId } from "./page.js";
import { closePane } from "./pane.js";

const plainKeys = { p: togglePause, Escape: closePane };

document.addEventListener("keydown", (event) => {
  if (event.altKey || event.isComposing) return;
  if (event.ctrlKey || event.metaKey) {
    // Without the link, the viewer may not generate, and the key stays the browser's.
    if (event.key === "g" && byId("to-generator")) {
      event.preventDefault();
      if (byId("generator")) byId("event_gateway").focus();
      else byId("to-generator").click();
    }
    return;
  }
  const isTyping = event.target.closest("input, textarea, select");
  if (isTyping || document.querySelector("dialog[open], :popover-open")) return;
  plainKeys[event.key]?.();
});
