import { connect } from "./live.js";
import { byId, isModified, on, toast } from "./page.js";

export function openDialog(dialog) {
  document.querySelector(".menu:popover-open")?.hidePopover();
  dialog.showModal();
  if (dialog.querySelector("[data-live]")) {
    connect();
    dialog.addEventListener("close", connect, { once: true });
  }
}

on("click", "[data-opens]", (opener, event) => {
  const dialog = byId(opener.dataset.opens);
  if (!dialog || isModified(event)) return;
  event.preventDefault();
  openDialog(dialog);
});

on("htmx:confirm", "[hx-confirm]", (trigger, event) => {
  event.preventDefault();
  const { ctx, issueRequest, dropRequest } = event.detail;
  const dialog = byId("confirm");
  byId("confirm-question").textContent = ctx.confirm;
  byId("confirm-yes").textContent = (trigger.querySelector("button") ?? trigger).textContent;
  dialog.returnValue = "";
  dialog.addEventListener("close", () => (dialog.returnValue === "yes" ? issueRequest() : dropRequest()), {
    once: true,
  });
  openDialog(dialog);
});

// Errors of the stream are shown by the connection indicator instead, and those of Send and Replay in their forms.
on(
  "htmx:error",
  "body",
  (_, { target }) =>
    !target.matches("#stream, #generator, #replay") && toast("The player cannot be reached.", "failure"),
);
