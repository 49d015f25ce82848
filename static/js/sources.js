// Keeps the form on the Sources page in step with the chosen broker.
import { hasEditsIn } from "./edits.js";
import { byId, on } from "./page.js";

// Watch uses the broker that is in the form, so the topics of an earlier one must go.
on("input", "#broker, #broker-url", () => byId("topics").replaceChildren());

// The fields of another protocol are hidden, and are not sent.
on("input", "#broker-url", ({ value }) => {
  const protocol = /^\s*(kafka|nats|mqtt):/i.exec(value)?.[1].toLowerCase();
  for (const fields of document.querySelectorAll("[data-protocol]")) {
    fields.disabled = protocol !== undefined && fields.dataset.protocol !== protocol;
  }
});

// Only the Watch button beside the field needs a typed topic. The others name their own.
on("click", "#watch-form button", ({ id }) => {
  byId("typed-topic").required = id === "watch-typed";
});

// A broker's URL and credentials are never stored, so a reload would lose them. The stream updates the cards without one.
on("htmx:before:request", "#sources", (_, { detail: { ctx } }) => {
  ctx.keepsPage = hasEditsIn(byId("watch"));
});
