// Helps with the map of the Flows page, which the server draws: it keeps the user's place, and marks a node's arrows.
import { byId, on } from "./page.js";

const frame = () => document.querySelector(".map-frame");

let place;
let shouldShowKeys = false;

on("click", "[data-shows-keys]", () => {
  shouldShowKeys = true;
});
on("keys-chosen", "[data-lists-keys]", () => {
  shouldShowKeys = true;
});

on("htmx:before:request", "#results", () => {
  place = frame() && { left: frame().scrollLeft, top: frame().scrollTop, hasOpenTables: byId("map-tables").open };
});

on("htmx:after:settle", "#results", (results, event) => {
  if (event.target !== results) return;
  if (place && frame()) {
    frame().scrollTo(place.left, place.top);
    byId("map-tables").open = place.hasOpenTables;
  }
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
