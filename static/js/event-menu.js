// Places the menu of an event or of the list below its button, and closes it after a choice.
import { on } from "./page.js";

const margin = 8;

on("click", "#event-menu-button, #list-menu-button", (button) => {
  const { bottom, left, right } = button.getBoundingClientRect();
  const { style } = button.popoverTargetElement;
  style.setProperty("--top", `${bottom + margin / 2}px`);
  style.setProperty("--left", `${left}px`);
  style.setProperty("--right", `${right}px`);
});

on("click", ".event-menu :is(a, button)", (item) => item.closest(".event-menu").hidePopover());
