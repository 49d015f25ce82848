// Uploads a file of events. It uses XMLHttpRequest, because fetch does not report an upload's progress.
import { connect } from "./live.js";
import { byId, on, url } from "./page.js";

function showStatus(text, percent, tone = "") {
  byId("import-status").textContent = text;
  byId("import-status").className = tone && `callout ${tone}`;
  byId("import-progress").hidden = percent === undefined;
  byId("import-progress").value = percent ?? 0;
  byId("import-start").disabled = percent !== undefined;
}

const showFailure = (text) => showStatus(text, undefined, "failure");

/** Parses the last complete line of the response, which has a line of JSON for each step. */
function lastLine(responseText) {
  try {
    return JSON.parse(responseText.split("\n").at(-2));
  } catch {
    return {};
  }
}

on("change", "#import-file", () => byId("import-start").disabled || showStatus(""));

on("submit", "#import", (form, event) => {
  event.preventDefault();
  const [file] = byId("import-file").files;
  if (file.size > Number(form.dataset.limit)) return showFailure("The file is larger than the limit.");

  const request = new XMLHttpRequest();
  request.upload.onprogress = ({ loaded, total }) => showStatus("Uploading…", (100 * loaded) / (total || 1));
  request.onprogress = () => {
    const { stage, percent } = lastLine(request.responseText);
    if (stage) showStatus(`${stage}…`, percent);
  };
  request.onloadend = () => {
    const { imported, detail, hint } = lastLine(request.responseText);
    if (imported === undefined && detail) return showFailure(`Import failed: ${detail}. ${hint ?? ""}`);
    if (imported === undefined) {
      connect(); // A new stream shows whether the player is offline, or a login proxy wants a sign-in.
      return showFailure(
        request.status >= 400 ? `A proxy answered with status ${request.status}.` : "The upload was interrupted.",
      );
    }
    form.reset();
    showStatus(
      `Imported ${imported.toLocaleString("en")} ${imported === 1 ? "event" : "events"}.`,
      undefined,
      "completed",
    );
  };
  request.open("POST", url("/ui/import"));
  showStatus("Uploading…", 0);
  request.send(file);
});
