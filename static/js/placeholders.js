// Points out a placeholder that would be sent as text, because its checkbox is off or because a replay has none.
import { byId, on } from "./page.js";

const namesIn = (text) => [...text.matchAll(/\{\{\s*(\w+)/g)].map((match) => match[1]);

function updateHint() {
  const known = new Set(namesIn(byId("placeholders").textContent));
  const hasPlaceholder = ["event_source", "event_type", "event_subject", "event_data", "extensions"].some((id) =>
    namesIn(byId(id).value).some((name) => known.has(name)),
  );
  byId("placeholders-off").hidden = byId("template").checked || !hasPlaceholder;
}

on("input", "#generator", updateHint);
on("htmx:after:settle", "#generator", updateHint);
if (byId("generator")) updateHint();

function updateReplayHint() {
  byId("placeholders-off").hidden = namesIn(byId("set").value).length === 0;
}

on("input", "#replay", updateReplayHint);
on("htmx:after:settle", "#replay", updateReplayHint);
if (byId("replay")) updateReplayHint();
