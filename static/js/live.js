// The page's one stream. Each element with data-live adds its parameters, and gets its updates through htmx.
import { byId, on, url } from "./page.js";

const indicator = byId("live");
const labels = { up: "Live", connecting: "Connecting", down: "Offline" };
let connection = null;
let retryTimer;
let failures = 0;
let signingOut = false;

function show(state) {
  if (indicator.dataset.state === state) return;
  indicator.dataset.state = state;
  indicator.firstElementChild.textContent = labels[state];
}

function streamURL() {
  const parts = [...document.querySelectorAll("[data-live]")]
    .filter((part) => !part.closest("dialog:not([open])"))
    .map(({ dataset }) => (dataset.cursor ? `${dataset.live}&after=${dataset.cursor}` : dataset.live));
  return url(`/ui/stream?${parts.join("&")}`);
}

export function disconnect() {
  clearTimeout(retryTimer);
  const closing = connection;
  connection = null;
  if (closing) htmx.trigger(closing, "htmx:abort");
  closing?.remove();
}

/** Opens the stream afresh for what the page shows now. Browsers allow six, so a hidden tab has none. */
export function connect() {
  disconnect();
  if (!indicator || document.hidden || signingOut) return;
  connection = document.createElement("div");
  connection.id = "stream";
  connection.hidden = true;
  connection.setAttribute("hx-sse:connect", streamURL());
  connection.setAttribute("hx-swap", "none");
  // htmx goes over the page again once it has loaded. A request queued then would start when this one is aborted.
  connection.setAttribute("hx-sync", "drop");
  connection.setAttribute("hx-status:4xx", "swap:none");
  connection.setAttribute("hx-status:5xx", "swap:none");
  document.body.append(connection);
  htmx.process(connection);
}

on("htmx:sse:after:connection", "#stream", () => {
  failures = 0;
  show("up");
});

on("htmx:sse:before:message", "#stream", (_, { detail }) => {
  const list = document.querySelector("[data-cursor]");
  if (list && detail.message.id) list.dataset.cursor = detail.message.id;
});

on("htmx:finally:request", "#stream", (ended, { detail: { ctx } }) => {
  if (ended !== connection || ctx.hx?.redirect || ctx.hx?.refresh) return;
  // The viewer has lost the role that this page was made for.
  if (ctx.response?.status === 403) return location.reload();
  // A stream also ends in good order when the login is due for a refresh, which is no outage.
  if (failures > 0) show("down");
  retryTimer = setTimeout(connect, Math.min(500 * 2 ** failures++, 5000));
});

// A stream would find the login gone and start a new one, before the provider has ended its own.
on("htmx:before:request", "#sign-out", () => {
  signingOut = true;
  disconnect();
});

function resume() {
  signingOut = false;
  connect();
}

on("htmx:finally:request", "#sign-out", (_, { detail: { ctx } }) => ctx.hx?.redirect || resume());

document.addEventListener("visibilitychange", connect);
addEventListener("pagehide", disconnect);
addEventListener("pageshow", (event) => event.persisted && resume());
