// Shows that Send or Replay is in progress, and makes it safe to submit again when no answer has come.
import { browserStorage, byId, on, url } from "./page.js";
import { isFromPlayer } from "./responses.js";

const forms = "#generator, #replay";
const storageKey = (form) => `unanswered:${form.id}:${url("/")}:${document.body.dataset.person}`;

/** A reload gives the form a new key. If the same request is still unanswered, it is sent with its earlier key instead. */
on("htmx:config:request", forms, (form, { detail: { ctx } }) => {
  const { action, body } = ctx.request;
  const content = `${action} ${new URLSearchParams([...body].filter(([name]) => name !== "submission_key"))}`;
  const unanswered = JSON.parse(browserStorage.get(storageKey(form)));
  if (unanswered?.content === content) body.set("submission_key", unanswered.key);
  browserStorage.set(storageKey(form), JSON.stringify({ content, key: body.get("submission_key") }));
});

/** The button is not disabled, because it would lose the focus. The form's hx-sync drops further submissions. */
function showBusy(button, isBusy) {
  button.dataset.label ??= button.textContent;
  button.textContent = isBusy ? "Starting…" : button.dataset.label;
  button.ariaBusy = button.ariaDisabled = isBusy ? "true" : null;
}

on("htmx:before:request", forms, () => {
  byId("submission-note")?.remove();
  showBusy(byId("send"), true);
});

/** A server error is no answer either, since the task may have been stored before it. */
const isAnswer = (response) => response.status < 500 && (response.ok || isFromPlayer(response));

on("htmx:after:request", forms, (form, { detail: { ctx } }) => {
  if (isAnswer(ctx.response.raw)) browserStorage.set(storageKey(form), null);
});

on("htmx:finally:request", forms, (form, { detail: { ctx } }) => {
  showBusy(byId("send"), false);
  if (ctx.status === "swapped") return;
  const note = Object.assign(document.createElement("p"), {
    id: "submission-note",
    className: "callout warned",
    role: "status",
    textContent: "No answer came, so the task may have started. You can safely submit again: it starts only once.",
  });
  form.querySelector(".submit-row").prepend(note);
  note.scrollIntoView({ block: "nearest" });
});

on("htmx:after:settle", forms, () => byId("submission-note")?.scrollIntoView({ block: "nearest" }));
