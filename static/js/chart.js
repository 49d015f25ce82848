// Adds tooltips and arrow-key navigation to the timeline chart, which the server draws.
import { byId, on } from "./page.js";

const tooltip = byId("tooltip");
let tooltipBar;

function tooltipLine({ dataset }) {
  const entry = byId("legend").children[dataset.series];
  const line = document.createElement("div");
  const name = Object.assign(document.createElement("span"), {
    className: entry.className,
    textContent: entry.textContent,
  });
  line.append(name, dataset.count);
  return line;
}

function showTooltip(bar) {
  tooltipBar = bar;
  tooltip.hidden = !bar?.isConnected;
  if (tooltip.hidden) return;
  const title = Object.assign(document.createElement("strong"), { textContent: bar.getAttribute("aria-label") });
  tooltip.replaceChildren(title, ...[...bar.querySelectorAll("[data-series]")].reverse().map(tooltipLine));
  const { left, right, top } = bar.getBoundingClientRect();
  const fits = right + 8 + tooltip.offsetWidth < innerWidth;
  tooltip.style.left = `${fits ? right + 8 : Math.max(4, left - 8 - tooltip.offsetWidth)}px`;
  tooltip.style.top = `${Math.max(top, 4)}px`;
}

if (tooltip) {
  for (const type of ["pointerover", "focusin"])
    on(type, "body", (_, { target }) => showTooltip(target.closest(".bar")));
  on("htmx:after:settle", "#results", () => showTooltip(tooltipBar));
  addEventListener("resize", () => showTooltip(tooltipBar));
  on("keydown", ".bar", (bar, event) => {
    const bars = [...document.querySelectorAll(".bar")];
    const index = bars.indexOf(bar);
    const next = bars[{ ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: bars.length - 1 }[event.key]];
    if (event.key === "Escape") showTooltip(null);
    if (!next || event.altKey) return; // Alt+Left is Back.
    event.preventDefault();
    next.focus();
  });
}
