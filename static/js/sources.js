// Removes a broker's list of topics once another broker is chosen, since Watch uses the broker that is in the form.
import { byId, on } from "./page.js";

on("input", "#broker, #broker-url", () => byId("topics").replaceChildren());
