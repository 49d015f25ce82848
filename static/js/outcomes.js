// Says what a request has changed, even if its response reloads the page, and keeps a reload from repeating it.
import { tabStorage, toast } from "./page.js";

document.addEventListener("htmx:before:response", ({ detail: { ctx } }) => {
  const { headers } = ctx.response.raw;
  if (!headers.has("X-Outcome")) return;
  const outcome = decodeURIComponent(headers.get("X-Outcome"));
  if (headers.has("HX-Refresh")) tabStorage.put("outcome", outcome);
  else toast(outcome, "outcome");
});

const earlier = tabStorage.take("outcome");
if (earlier) toast(earlier, "outcome");

// A page that answers a form's POST takes an address that is safe to load.
const { reloadUrl } = document.body.dataset;
if (reloadUrl) history.replaceState(null, "", reloadUrl);
