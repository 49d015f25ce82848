// Helps with the map of the Flows page, which the server draws: it keeps the user's place, and marks a node's arrows.
import { byId, on, placeStorage, url } from "./page.js";

const frame = () => document.querySelector(".map-frame");

let place;
let shouldShowKeys = false;

on("click", "[data-shows-keys]", () => {
  shouldShowKeys = true;
});
on("keys-chosen", "[data-lists-keys]", () => {
  shouldShowKeys = true;
});

const placeInMap = () =>
  frame() && { left: frame().scrollLeft, top: frame().scrollTop, hasOpenTables: byId("map-tables").open };

function returnToPlaceInMap() {
  if (!place || !frame()) return;
  frame().scrollTo(place.left, place.top);
  byId("map-tables").open = place.hasOpenTables;
}

// A browser restores only the window's scroll position, and here the results scroll instead.
if (byId("flow-key")) {
  const storageKey = `scroll:${url("/flows")}`;
  const left = placeStorage.get(storageKey);
  if (left?.search === location.search) {
    place = left.inMap;
    returnToPlaceInMap();
    byId("results").scrollTop = left.top;
  }
  addEventListener("pagehide", () =>
    placeStorage.put(storageKey, { search: location.search, top: byId("results").scrollTop, inMap: placeInMap() }),
  );
}

on("htmx:before:request", "#results", () => {
  place = placeInMap();
});

on("htmx:after:settle", "#results", (results, event) => {
  if (event.target !== results) return;
  returnToPlaceInMap();
  if (shouldShowKeys) byId("keys")?.focus();
  shouldShowKeys = false;
});

function markArrowsOf(node) {
  for (const edge of document.querySelectorAll(".edge"))
    edge.classList.toggle("near", Boolean(node) && edge.dataset.ends.split(" ").includes(node.id));
}

for (const type of ["pointerover", "focusin"])
  on(type, ".flows", (_, { target }) => markArrowsOf(target.closest(".node")));

// An arrow key leads to the nearest node in its direction. Being off to the side counts double.
on("keydown", ".node", (node, event) => {
  const [x, y] = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key] ?? [];
  if (x === undefined || event.altKey) return; // Alt+Left is Back.
  event.preventDefault();
  const boxOf = (element) => element.querySelector("rect").getBBox();
  const from = boxOf(node);
  const distanceTo = (other) => {
    const [dx, dy] = [boxOf(other).x - from.x, boxOf(other).y - from.y];
    const ahead = dx * x + dy * y;
    return ahead > 1 ? ahead + 2 * Math.abs(dx * y + dy * x) : Number.POSITIVE_INFINITY;
  };
  const ahead = [...document.querySelectorAll(".node")].filter((other) => Number.isFinite(distanceTo(other)));
  ahead.sort((a, b) => distanceTo(a) - distanceTo(b))[0]?.focus();
});
