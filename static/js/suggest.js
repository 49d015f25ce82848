// Completes the word at the end of the search box.
import { search } from "./filter.js";
import { byId, on, url } from "./page.js";

const box = byId("q");
const list = byId("suggestions");

/** The last term, also if it has an open quote with spaces in it. */
const lastWord = () =>
  /\s$/.test(box.value) && box.value.split('"').length % 2
    ? ""
    : (box.value.match(/(?:[^\s"]|"[^"]*"?)+/g)?.at(-1) ?? "");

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
  const query = new URLSearchParams({ word: lastWord() });
  await htmx.ajax("GET", url(`/ui/suggest?${query}`), { source: list, target: list });
  if (turn === asked) show(document.activeElement === box && list.childElementCount > 0);
}

function close() {
  asked++;
  show(false);
}

function accept({ textContent: term }) {
  const needsMore = /^-?(\w+[:.])$/.test(term);
  box.value = box.value.slice(0, box.value.length - lastWord().length) + term + (needsMore ? "" : " ");
  if (needsMore) return suggest();
  close();
  search("typing");
}

on("input", "#q", () => (lastWord() ? suggest() : close()));
on("focusout", "#q", close);
on("submit", "#filter", close);
on("mousedown", "#suggestions", (_, event) => event.preventDefault()); // the box keeps the focus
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
