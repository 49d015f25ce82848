// Manages the page's single event stream.
// Each element with data-live adds its parameters to the stream's URL, and gets its updates through htmx.
import { reloadWhenIdle } from "./outdated.js";
import { byId, on, url } from "./page.js";
import { needsSignIn } from "./responses.js";
import { connectionState, showConnectionState } from "./status.js";

/** The server sends a first byte at once and a heartbeat every 15 seconds. Times are in milliseconds. */
const firstByteTimeout = 10_000;
const heartbeatTimeout = 20_000;
/** A stream is replaced often, such as for a new filter. The indicator ignores a gap that is shorter than this. */
const ignoredGap = 2000;
/** A stream that ends sooner than this counts as a failure, so that the retries slow down. */
const stableAfter = 1000;

let connection = null;
let retryTimer;
let silenceTimer;
let gapTimer;
let firstByteAt;
let failures = 0;
let signingOut = false;

function streamURL() {
  const parts = [...document.querySelectorAll("[data-live]")]
    .filter((part) => !part.closest("dialog:not([open])"))
    .map(({ dataset }) => (dataset.cursor ? `${dataset.live}&after=${dataset.cursor}` : dataset.live));
  return url(`/ui/stream?${parts.join("&")}`);
}

export function disconnect() {
  clearTimeout(retryTimer);
  clearTimeout(silenceTimer);
  const closing = connection;
  connection = null;
  firstByteAt = undefined;
  if (!closing) return;
  htmx.trigger(closing, "htmx:abort");
  closing.remove();
  gapTimer ??= setTimeout(() => connectionState() === "up" && showConnectionState("connecting"), ignoredGap);
}

function reconnectLater() {
  disconnect();
  retryTimer = setTimeout(connect, Math.min(500 * 2 ** failures++, 5000));
}

/** A proxy or a network can stop forwarding without closing the connection. Only the silence shows that. */
function expectDataWithin(timeout) {
  clearTimeout(silenceTimer);
  silenceTimer = setTimeout(() => {
    showConnectionState("down");
    reconnectLater();
  }, timeout);
}

const isStable = () => firstByteAt !== undefined && performance.now() - firstByteAt > stableAfter;

function onDataReceived() {
  firstByteAt ??= performance.now();
  if (isStable()) failures = 0;
  clearTimeout(gapTimer);
  gapTimer = undefined;
  showConnectionState("up");
  expectDataWithin(heartbeatTimeout);
}

const isEventStream = (response) => response.headers.get("Content-Type")?.includes("text/event-stream");

/** Watches the bytes, because htmx reports neither a heartbeat nor a long message that is still arriving. */
async function fetchAndWatch(element, address, options) {
  const response = await fetch(address, options);
  if (!isEventStream(response)) return response;
  const watcher = new TransformStream({
    transform(chunk, output) {
      if (element === connection) onDataReceived();
      output.enqueue(chunk);
    },
  });
  return new Response(response.body.pipeThrough(watcher), response);
}

/**
 * Reopens the stream for the page's current content.
 * Browsers allow only six connections to a host, so a hidden tab opens none.
 */
export function connect() {
  disconnect();
  if (!byId("live") || document.hidden || signingOut) return;
  connection = document.createElement("div");
  connection.id = "stream";
  connection.hidden = true;
  connection.setAttribute("hx-sse:connect", streamURL());
  connection.setAttribute("hx-swap", "none");
  // htmx processes the page again after loading.
  // Drop the second request, or it would start when the first is aborted.
  connection.setAttribute("hx-sync", "drop");
  connection.setAttribute("hx-status:4xx", "swap:none");
  connection.setAttribute("hx-status:5xx", "swap:none");
  document.body.append(connection);
  expectDataWithin(firstByteTimeout);
  htmx.process(connection);
}

on("htmx:before:request", "#stream", (element, { detail: { ctx } }) => {
  ctx.fetch = (address, options) => fetchAndWatch(element, address, options);
});

on("htmx:sse:before:message", "#stream", (_, { detail }) => {
  const list = document.querySelector("[data-cursor]");
  if (list && detail.message.id) list.dataset.cursor = detail.message.id;
});

// htmx would reload at once, whatever the user is doing.
on("htmx:before:response", "#stream", (_, event) => event.detail.ctx.hx.refresh && event.preventDefault());

on("htmx:finally:request", "#stream", (ended, { detail: { ctx } }) => {
  if (ended !== connection || ctx.hx?.redirect) return;
  const response = ctx.response?.raw;
  // A 403 from the player means that the user no longer has the role that this page needs.
  if (ctx.hx?.refresh || (response?.status === 403 && !needsSignIn(response))) {
    disconnect();
    return reloadWhenIdle();
  }
  // Some login proxies serve their sign-in page with status 200.
  if (response && (needsSignIn(response) || (response.ok && !isEventStream(response)))) {
    showConnectionState("signed-out");
  } else if (isStable()) {
    failures = 0; // This is no outage: a stream also ends when the login is due for a refresh.
  } else if (failures > 0) {
    showConnectionState("down");
  }
  reconnectLater();
});

// Close the stream before signing out.
// Otherwise it would get a 401 and start a new login before the provider has ended its session.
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
addEventListener("online", connect);
addEventListener("pagehide", disconnect);
addEventListener("pageshow", (event) => {
  if (!event.persisted) return;
  showConnectionState("connecting"); // The page was frozen, so it has not been live since.
  resume();
});
