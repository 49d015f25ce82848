// Says what a request has changed, even if its response reloads the page, and keeps a reload from repeating it.
import { forgetEditsIn, saveEdits } from "./edits.js";
import { tabStorage, toast } from "./page.js";
import { withLocalTimes } from "./times.js";

document.addEventListener("htmx:before:response", ({ detail: { ctx } }) => {
  const { headers } = ctx.response.raw;
  if (!headers.has("X-Outcome")) return;
  const outcome = withLocalTimes(decodeURIComponent(headers.get("X-Outcome")));
  if (ctx.keepsPage) delete ctx.hx.refresh;
  if (!ctx.hx.refresh) return toast(outcome, "outcome");
  tabStorage.put("outcome", outcome);
  // The card that was submitted shows what the server has now. The others keep what was typed.
  forgetEditsIn(ctx.sourceElement.closest(".card") ?? ctx.sourceElement);
  addEventListener("pagehide", saveEdits, { once: true });
});

const earlier = tabStorage.take("outcome");
if (earlier) toast(earlier, "outcome");

// A page that answers a form's POST takes an address that is safe to load.
const { reloadUrl } = document.body.dataset;
if (reloadUrl) history.replaceState(null, "", reloadUrl);
