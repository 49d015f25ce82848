// Selects a time range in a chart: by a click, by dragging, or with Shift and the arrow keys.
import { go, parametersWith } from "./filter.js";
import { byId, isModified, on } from "./page.js";

/** The ids of the bars at the two ends of the selection. Ids outlast the chart's live updates. */
let anchor;
let end;
let isDragging = false;
let shouldRegainFocus = false;

const allBars = () => [...document.querySelectorAll(".interval")];

function selectedBars() {
  const bars = allBars();
  const ends = [anchor, end].map((id) => bars.findIndex((bar) => bar.id === id));
  return ends.includes(-1) ? [] : bars.slice(Math.min(...ends), Math.max(...ends) + 1);
}

function describe(bars) {
  if (bars.length === 1) return bars[0].getAttribute("aria-label");
  const time = (text) => new Date(text).toLocaleString("sv"); // Swedish writes 2026-03-01 09:30:00, as the page does.
  const count = bars.reduce((sum, bar) => sum + Number(bar.dataset.count), 0);
  const events = `${count.toLocaleString("en")} ${bars[0].closest("[data-noun]")?.dataset.noun ?? "event"}${count === 1 ? "" : "s"}`;
  return `${time(bars[0].dataset.from)} to ${time(bars.at(-1).dataset.to)}: ${events}`;
}

function select(from, to = from) {
  anchor = from;
  end = to;
  const bars = selectedBars();
  for (const bar of allBars()) bar.classList.toggle("selected", bars.includes(bar));
  const tip = byId("histogram-tip");
  if (!tip) return;
  tip.hidden = bars.length < (byId("tooltip") ? 2 : 1); // The timeline describes a single bar itself.
  if (tip.hidden) return;
  tip.textContent = describe(bars);
  const frame = tip.parentElement.getBoundingClientRect();
  const left = byId(end).getBoundingClientRect().left - frame.left;
  tip.style.left = `${Math.max(0, Math.min(left, frame.width - tip.offsetWidth - 4))}px`;
}

async function apply() {
  const bars = selectedBars();
  select();
  if (bars.length === 0) return;
  const [from, to] = [bars[0].dataset.from, bars.at(-1).dataset.to];
  const ofKeys = bars[0].closest("[data-lists-keys]");
  if (ofKeys) {
    ofKeys.dispatchEvent(new Event("keys-chosen", { bubbles: true }));
    return go(new URLSearchParams(`${ofKeys.dataset.listsKeys}&${new URLSearchParams({ since: from, until: to })}`));
  }
  await go(parametersWith({ last: "", bucket: "", from, to }));
  if (shouldRegainFocus) document.querySelector(".bar[tabindex='0']")?.focus();
}

on("pointerdown", ".interval", (bar, event) => {
  if (event.button !== 0 || event.ctrlKey || event.metaKey) return;
  shouldRegainFocus = false;
  isDragging = true;
  select(bar.id);
});
on("mousedown", ".interval", (_, event) => {
  event.preventDefault(); // Taking the focus would restart the selection.
  if (event.detail > 1) isDragging = false; // A double click zooms once. Pointer events do not count clicks.
});
on("pointerover", ".interval", (bar) => isDragging || select(bar.id));
on("pointerout", ".interval", () => isDragging || select());

addEventListener("pointermove", ({ clientX }) => {
  if (!isDragging) return;
  const bars = allBars();
  select(anchor, (bars.findLast((bar) => bar.getBoundingClientRect().left <= clientX) ?? bars[0])?.id);
});
addEventListener("pointerup", () => {
  if (!isDragging) return;
  isDragging = false;
  apply();
});
addEventListener("pointercancel", () => {
  isDragging = false;
  select();
});

// A screen reader activates a bar with a click that no pointer made.
on("click", ".interval", (bar, event) => {
  if (isModified(event) && !event.shiftKey) return; // The timeline's bars are links, which may open in a new tab.
  event.preventDefault();
  if (event.detail > 0) return;
  select(bar.id);
  apply();
});

on("focusin", ".interval", (bar) => select(bar.id));
on("focusout", ".interval", () => select());

on("keydown", ".interval", (bar, event) => {
  if (event.altKey) return; // Alt+Left is Back.
  if (event.key === "Escape") return select(bar.id);
  if (event.key === "Enter" || event.key === " ") {
    event.preventDefault();
    if (selectedBars().length === 0) select(bar.id);
    shouldRegainFocus = true;
    return apply();
  }
  const bars = allBars().filter((other) => other.hasAttribute("tabindex"));
  const index = bars.indexOf(bar);
  const next = bars[{ ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: bars.length - 1 }[event.key]];
  if (!next) return;
  event.preventDefault();
  const from = event.shiftKey ? (anchor ?? bar.id) : next.id;
  next.focus();
  select(from, next.id);
});

on("htmx:after:settle", "#histogram", () => {
  select(anchor, end);
  if (shouldRegainFocus && document.activeElement === document.body) (allBars().at(-1) ?? byId("scroller")).focus();
  shouldRegainFocus = false;
});

on("htmx:after:settle", "#chart", () => select(anchor, end));
