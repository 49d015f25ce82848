import { openDialog } from "./dialogs.js";
import { togglePause } from "./list.js";
import { byId } from "./page.js";
import { closePane, moveFocus } from "./pane.js";

function focusSearch() {
  if (!byId("q")) return location.assign(`${byId("to-events").href}#q`);
  byId("q").focus();
  byId("q").select();
}

function goTo(id) {
  if (!byId(id).hasAttribute("aria-current")) byId(id).click();
}

const plainKeys = {
  "/": focusSearch,
  "?": () => openDialog(byId("help")),
  j: () => moveFocus(1),
  k: () => moveFocus(-1),
  p: togglePause,
  e: () => goTo("to-events"),
  t: () => goTo("to-timeline"),
  s: () => byId("open-searches")?.click(),
  Escape: closePane,
};

const commandKeys = {
  k: focusSearch,
  // The link is missing if the user may not generate events. The browser then handles the key as usual.
  g: byId("to-generator") && (() => (byId("generator") ? byId("event_gateway").focus() : goTo("to-generator"))),
};

/** Names a letter in lower case, whatever Caps Lock is. One of another alphabet is named by its place on the keyboard. */
function keyName({ key, code, shiftKey }) {
  if (!/^[\p{Letter}\p{Mark}]$/u.test(key)) return key;
  if (shiftKey) return key.toUpperCase();
  return (/\p{Script=Latin}/u.test(key) ? key : (code.match(/^Key(.)$/)?.[1] ?? key)).toLowerCase();
}

function actionFor(event) {
  if (event.isComposing || !byId("to-events") || document.querySelector("dialog[open]")) return;
  // Some layouts type / and ? with AltGr, which Windows reports as Ctrl and Alt.
  if (!event.getModifierState("AltGraph")) {
    if (event.altKey) return;
    if (event.ctrlKey || event.metaKey) return !event.shiftKey && commandKeys[keyName(event)];
  }
  const isTyping = event.target.closest("input:not([type=checkbox]), textarea, select");
  return !isTyping && !document.querySelector(":popover-open") && plainKeys[keyName(event)];
}

document.addEventListener("keydown", (event) => {
  const action = actionFor(event);
  if (!action) return;
  event.preventDefault();
  action();
});

if (location.hash === "#q") byId("q")?.focus();
