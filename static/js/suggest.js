// Completes the word that is being typed in the search box.
import { search } from "./filter.js";
import { byId, on, url } from "./page.js";

const box = byId("q");
const list = byId("suggestions");

/** The place of the term at the caret, also if it has an open quote with spaces in it. */
function wordAtCaret() {
  const caret = box.selectionStart;
  for (const { index, 0: word } of box.value.matchAll(/(?:[^\s"()]|"[^"]*"?)+/g)) {
    if (index < caret && caret <= index + word.length) return { word, start: index, end: index + word.length };
  }
  return { word: "", start: caret, end: caret };
}

const chosen = () => list.querySelector("[aria-selected=true]");

function choose(option) {
  chosen()?.setAttribute("aria-selected", "false");
  option?.setAttribute("aria-selected", "true");
  option?.scrollIntoView({ block: "nearest" });
  box.setAttribute("aria-activedescendant", option?.id ?? "");
}

function show(isOpen) {
  list.hidden = !isOpen;
  box.setAttribute("aria-expanded", isOpen);
  choose(null);
}

let asked = 0;
async function suggest() {
  const turn = ++asked;
  const query = new URLSearchParams({ word: wordAtCaret().word });
  await htmx.ajax("GET", url(`/ui/suggest?${query}`), { source: list, target: list });
  if (turn === asked) show(document.activeElement === box && list.childElementCount > 0);
}

function close() {
  asked++;
  show(false);
}

function accept({ textContent: term, dataset }) {
  const needsMore = "needsMore" in dataset;
  const { start, end } = wordAtCaret();
  box.setRangeText(needsMore || end < box.value.length ? term : `${term} `, start, end, "end");
  if (needsMore) return suggest();
  close();
  search("q");
}

on("input", "#q", () => (wordAtCaret().word ? suggest() : close()));
on("focusout", "#q", close);
on("submit", "#filter", close);
on("mousedown", "#suggestions", (_, event) => event.preventDefault()); // The box keeps the focus.
on("click", "#suggestions li", accept);

on("keydown", "#q", (_, event) => {
  if (event.isComposing) return;
  const actions = {
    ArrowDown: () => (list.hidden ? suggest() : choose(chosen()?.nextElementSibling ?? list.firstElementChild)),
    ArrowUp: () => !list.hidden && choose(chosen()?.previousElementSibling ?? list.lastElementChild),
    Escape: () => (list.hidden ? box.blur() : close()),
    Enter: chosen() && (() => accept(chosen())),
  };
  if (!actions[event.key]) return;
  event.preventDefault();
  actions[event.key]();
});
