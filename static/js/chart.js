// Adds tooltips to the timeline chart, which the server draws.
import { byId, on } from "./page.js";

const tooltip = byId("tooltip");
let tooltipBar;

function tooltipLine({ dataset }) {
  const entry = document.querySelector(`[data-legend="${dataset.series}"]`);
  if (!entry) return "";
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
  tooltip.hidden = !bar?.isConnected || document.querySelectorAll(".interval.selected").length > 1;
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
  on("keyup", ".bar", (bar, { key }) => showTooltip(key === "Escape" ? null : bar));
  on("pointermove", ".chart", (_, { buttons }) => buttons && showTooltip(tooltipBar));
}
