// Makes a control that sends, removes or filters something act once, and only on what the user saw under the pointer.
import { toast } from "./page.js";

const actingButtons = "button[hx-post], form button:not([type=button]), #browser-searches button";
/** These replace the results, so that anything may be under the pointer afterwards. */
const resultChangers = `a.term, .interval, #value-menu a, [data-sets-filter], [data-sets-view], [data-sets-columns],
  [data-toggles-column], [data-widens]`;
/** How long a person needs to notice that a button has moved, in milliseconds. */
const reactionTime = 500;

/** The places that buttons have just left. */
let vacated = [];
const placesBeforeSwap = new WeakMap();

const isRecent = ({ leftAt }) => performance.now() - leftAt < reactionTime;

document.addEventListener("htmx:before:swap", ({ detail: { ctx } }) => {
  const places = [...document.querySelectorAll("button[hx-post]")].map((button) => ({
    button,
    action: button.getAttribute("hx-post"),
    box: button.getBoundingClientRect(),
  }));
  placesBeforeSwap.set(ctx, places);
});

document.addEventListener("htmx:after:swap", ({ detail: { ctx } }) => {
  const hasLeft = ({ button, action, box }) =>
    button.getAttribute("hx-post") !== action || button.getBoundingClientRect().top !== box.top;
  const left = (placesBeforeSwap.get(ctx) ?? []).filter(hasLeft);
  vacated = [...vacated.filter(isRecent), ...left.map((place) => ({ ...place, leftAt: performance.now() }))];
});

const contains = (box, { clientX: x, clientY: y }) =>
  x >= box.left && x <= box.right && y >= box.top && y <= box.bottom;

/** Reports whether a live update has just put this button where another one was. */
const hasReplacedAnother = (button, click) =>
  button.matches("[hx-post]") &&
  vacated.some(
    (place) => isRecent(place) && place.action !== button.getAttribute("hx-post") && contains(place.box, click),
  );

function ignore(click) {
  click.preventDefault();
  click.stopImmediatePropagation();
}

// The answer to the first click of a double click often arrives before the second, which then meets a new form or row.
// A click that the keyboard causes has a count of zero.
addEventListener(
  "click",
  (click) => {
    const button = click.target.closest?.(actingButtons);
    if (!button || click.detail === 0) return;
    if (click.detail === 1) {
      if (!hasReplacedAnother(button, click)) return;
      toast("The list moved just before your click, so nothing was done.", "warned");
    }
    ignore(click);
  },
  { capture: true },
);

let hasChangedResults = false;
addEventListener(
  "click",
  (click) => {
    if (click.detail <= 1) hasChangedResults = Boolean(click.target.closest?.(resultChangers));
    else if (hasChangedResults) ignore(click);
  },
  { capture: true },
);

// Holding Enter down would submit a form again after each answer.
addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.repeat && event.target.matches(`form input, ${actingButtons}`))
    event.preventDefault();
});
