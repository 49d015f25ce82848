// Tooltips and arrow keys for the timeline, which the server draws.
import { byId, on } from "./page.js";

const tooltip = byId("tooltip");
let described;

function lineFor({ dataset }) {
  const entry = byId("legend").children[dataset.series];
  const line = document.createElement("div");
  const name = Object.assign(document.createElement("span"), {
    className: entry.className,
    textContent: entry.textContent,
  });
  line.append(name, dataset.count);
  return line;
}

function describe(bar) {
  described = bar;
  tooltip.hidden = !bar?.isConnected;
  if (tooltip.hidden) return;
  const title = Object.assign(document.createElement("strong"), { textContent: bar.getAttribute("aria-label") });
  tooltip.replaceChildren(title, ...[...bar.querySelectorAll("[data-series]")].reverse().map(lineFor));
  const { left, right, top } = bar.getBoundingClientRect();
  const fits = right + 8 + tooltip.offsetWidth < innerWidth;
  tooltip.style.left = `${fits ? right + 8 : Math.max(4, left - 8 - tooltip.offsetWidth)}px`;
  tooltip.style.top = `${Math.max(top, 4)}px`;
}

if (tooltip) {
  for (const type of ["pointerover", "focusin"]) on(type, "body", (_, { target }) => describe(target.closest(".bar")));
  on("htmx:after:settle", "#results", () => describe(described));
  addEventListener("resize", () => describe(described));
  on("keydown", ".bar", (bar, event) => {
    const bars = [...document.querySelectorAll(".bar")];
    const at = bars.indexOf(bar);
    const next = bars[{ ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: bars.length - 1 }[event.key]];
    if (event.key === "Escape") describe(null);
    if (!next || event.altKey) return; // Alt+Left is Back
    event.preventDefault();
    next.focus();
  });
}
