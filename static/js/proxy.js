// Keeps a proxy's sign-in page or error page from being swapped into the page, and says what happened instead.
import { connect } from "./live.js";
import { toast } from "./page.js";
import { isFromPlayer, needsSignIn } from "./responses.js";

document.addEventListener("htmx:before:request", ({ detail: { ctx } }) => {
  ctx.request.redirect = "manual";
});

document.addEventListener("htmx:before:response", (event) => {
  const response = event.detail.ctx.response.raw;
  if (response.ok || isFromPlayer(response)) return;
  event.preventDefault();
  if (event.target.id === "stream") return; // The connection indicator shows this.
  if (needsSignIn(response)) {
    toast("The request failed, because you need to sign in again.", "failure");
    connect(); // Reconnecting fails too, which makes the page show the sign-in notice.
  } else {
    toast(`The request failed: a proxy answered with status ${response.status}.`, "failure");
  }
});
