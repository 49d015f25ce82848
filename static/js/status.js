// Shows the state of the live connection: in the top bar, and in a notice when it needs attention.
import { byId, on } from "./page.js";

const labels = {
  up: "Live",
  connecting: "Connecting",
  down: "Offline",
  outdated: "Updating",
  "signed-out": "Signed out",
};

export const connectionState = () => byId("live")?.dataset.state;

export function showConnectionState(state) {
  const indicator = byId("live");
  if (!indicator || indicator.dataset.state === state) return;
  indicator.dataset.state = state;
  indicator.firstElementChild.textContent = labels[state];
  byId("offline-notice").hidden = state !== "down";
  byId("signed-out-notice").hidden = state !== "signed-out";
}

// A login proxy starts its sign-in when the page itself is requested, and returns to it afterwards.
on("click", "#sign-in-again", () => location.reload());
