// Opens the menu of a value in the fields panel, or in an event's attributes and data.
import { columnActionName, parametersTogglingColumn, toggleColumn } from "./columns.js";
import { go, parametersWith, parametersWithEdit, parametersWithTerm } from "./filter.js";
import { byId, isModified, on, url } from "./page.js";
import { withFamily, withThreshold } from "./terms.js";

const menu = byId("value-menu");
let opener;

const isNumber = (text) => /^-?\d+(\.\d+)?([eE][-+]?\d+)?$/.test(text ?? "");

/** The target of each item. A value that is too long for a filter has no term, and so no items that need one. */
function linksFor(field, value, term) {
  const list = (parameters) => `/?${parameters}`;
  return {
    filter: term && list(parametersWithTerm(term)),
    exclude: term && list(parametersWithTerm(`-${term}`)),
    only: term && list(parametersWith({ filter: term, type: "", source: "", subject: "", trace: "" })),
    has: !term && list(parametersWithTerm(`has:${field}`)),
    column: list(parametersTogglingColumn(field) ?? parametersWith()),
    stack: `/timeline?${parametersWith({ stack: field, event: "" })}`,
    follow: value && `/trace?${new URLSearchParams({ field, value })}`,
  };
}

/** Offers the two nearest families of a type: "a.b.*" and "a.*" for "a.b.c". A type that needs quotes has none. */
function showFamilies(field, value, term) {
  const parts = field === "type" && term === `type:${value}` ? value.split(".") : [];
  for (const [index, item] of menu.querySelectorAll("[data-action=family]").entries()) {
    const prefix = parts.slice(0, -1 - index).join(".");
    const edit = (query) => withFamily(query, `type:${prefix}.*`);
    item.hidden = !prefix;
    item.textContent = `All of ${prefix}.*`;
    item.href = url(`/?${parametersWithEdit(edit, { type: "" })}`);
  }
}

function placeBeside(element) {
  const { left, top, bottom } = element.getBoundingClientRect();
  const within = (position, most) => `${Math.max(4, Math.min(position, most - 4))}px`;
  const fitsBelow = bottom + menu.offsetHeight + 8 < innerHeight;
  menu.style.left = within(left, innerWidth - menu.offsetWidth);
  menu.style.top = within(fitsBelow ? bottom + 2 : top - menu.offsetHeight - 2, innerHeight - menu.offsetHeight);
}

function open(element) {
  menu.hidePopover();
  opener?.removeAttribute("aria-expanded");
  opener = element;
  const { field, term, value = term?.slice(field.length + 1) } = element.dataset;
  byId("value-menu-title").textContent = value === undefined ? field : `${field}: ${value}`;
  for (const [action, path] of Object.entries(linksFor(field, value, term))) {
    const item = menu.querySelector(`[data-action=${action}]`);
    item.hidden = !path;
    item.href = url(path || "/");
  }
  showFamilies(field, value, term);
  menu.querySelector("[data-action=column]").textContent = columnActionName(field);
  const comparison = menu.querySelector(".comparison");
  comparison.hidden = !isNumber(value);
  comparison.dataset.compares = field;
  comparison.elements.bound.value = isNumber(value) ? value : "";

  element.focus({ preventScroll: true }); // The browser returns the focus here when the menu closes.
  element.setAttribute("aria-expanded", "true");
  menu.showPopover();
  placeBeside(element);
  menu.querySelector("a:not([hidden])").focus();
}

/** Moves the focus among some elements with the up and down keys. */
function moveAmong(elements, current, event) {
  const next = elements[elements.indexOf(current) + { ArrowUp: -1, ArrowDown: 1 }[event.key]];
  if (!next) return;
  event.preventDefault();
  next.focus();
}

on("click", ".value[data-field]", (element) => {
  const isSelectingText = !getSelection().isCollapsed && element.contains(getSelection().anchorNode);
  if (!isSelectingText) open(element);
});

on("keydown", "span.value[data-field]", (element, event) => {
  if (event.key !== "Enter" && event.key !== " ") return;
  event.preventDefault();
  open(element);
});

on("keydown", ".json .value", (element, event) => {
  const values = [...element.closest(".json").querySelectorAll(".value")].filter((value) => value.checkVisibility());
  moveAmong(values, element, event);
});

on("keydown", "#value-menu a", (item, event) => moveAmong([...menu.querySelectorAll("a:not([hidden])")], item, event));

on("click", "#value-menu a", (item, event) => {
  menu.hidePopover();
  if (isModified(event) || item.pathname !== url("/")) return;
  event.preventDefault();
  if (item.dataset.action === "column") toggleColumn(opener.dataset.field);
  else go(new URL(item.href).searchParams);
});

on("submit", ".comparison", ({ dataset, elements }, event) => {
  event.preventDefault();
  menu.hidePopover();
  // A number input also takes .5 and 007, which JSON does not.
  const bound = elements.bound.value.replace(/^(-?)\./, "$10.").replace(/^(-?)0+(?=\d)/, "$1");
  go(parametersWithEdit((query) => withThreshold(query, dataset.compares, elements.operator.value, bound)));
});

// A choice that came as a parameter of its own, such as type, moves into the filter's text.
on("click", "[data-widens]", ({ dataset }) => go(parametersWith({ filter: dataset.filter, [dataset.widens]: "" })));

/** Only the first value of some JSON is a stop for Tab. The arrow keys reach the others. */
function makeButtons(root) {
  for (const tree of root.querySelectorAll(".json")) {
    for (const [index, value] of tree.querySelectorAll(".value").entries())
      Object.assign(value, { role: "button", ariaHasPopup: "dialog", tabIndex: index === 0 ? 0 : -1 });
  }
}

if (menu) {
  menu.addEventListener("toggle", () => menu.matches(":popover-open") || opener.removeAttribute("aria-expanded"));
  menu.addEventListener("focusout", ({ relatedTarget }) => {
    // Tab has left the menu. Closing the menu also moves the focus, and must finish first.
    if (relatedTarget && !menu.contains(relatedTarget))
      setTimeout(() => menu.contains(document.activeElement) || menu.hidePopover());
  });
  addEventListener("resize", () => menu.matches(":popover-open") && placeBeside(opener));
  document.addEventListener("htmx:after:settle", ({ target }) => makeButtons(target));
  makeButtons(document);
}
