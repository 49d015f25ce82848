// Converts the times that the server renders in UTC to the user's time zone.

const pad = (number, width = 2) => String(number).padStart(width, "0");
const day = (t) => `${t.getFullYear()}-${pad(t.getMonth() + 1)}-${pad(t.getDate())}`;
const seconds = (t) => `${pad(t.getHours())}:${pad(t.getMinutes())}:${pad(t.getSeconds())}`;
const clock = (t) => `${seconds(t)}.${pad(t.getMilliseconds(), 3)}`;

const formats = {
  clock: (t) => (day(t) === day(new Date()) ? clock(t) : `${day(t).slice(5)} ${seconds(t)}`),
  second: (t) => `${day(t)} ${seconds(t)}`,
  full: (t) => `${day(t)} ${clock(t)}`,
};

/** Converts the times in one of the player's own messages. */
export const withLocalTimes = (message) =>
  message.replace(/(?<=\buntil )\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ/g, (time) => formats.second(new Date(time)));

function localize(root) {
  for (const element of root.querySelectorAll?.("time[data-show]") ?? []) {
    const time = new Date(element.dateTime);
    element.textContent = formats[element.dataset.show](time);
    element.title = formats.full(time);
  }
}

document.addEventListener("htmx:before:settle", ({ detail }) => {
  for (const node of detail.newContent) localize(node);
});
localize(document);
