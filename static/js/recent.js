// Remembers the tasks that this browser started, and has the stream show those that have no card on the page.
import { browserStorage, byId, url } from "./page.js";

const key = `tasks:${url("/")}:${document.body.dataset.person}`;
const maxRemembered = 50;

const rememberedIds = () => browserStorage.get(key)?.split(",") ?? [];

const isUnfinished = (id) =>
  (byId(`task-card-${id}`) ?? byId(`recent-${id}`))?.querySelector(".badge:is(.pending, .running)");

/** When there are too many, the oldest finished task is forgotten first. */
export function rememberTask(id) {
  const earlier = rememberedIds().filter((other) => other !== id);
  if (earlier.length >= maxRemembered) {
    const oldestFinished = earlier.findLastIndex((other) => !isUnfinished(other));
    earlier.splice(oldestFinished, 1);
  }
  browserStorage.set(key, [id, ...earlier].join(","));
}

/** Adds the remembered tasks to the stream's parameters. This takes effect when the stream next connects. */
export function requestRecentTasks() {
  const list = byId("recent-tasks");
  const ids = rememberedIds().filter((id) => !byId(`task-card-${id}`));
  if (list && ids.length) list.dataset.live = new URLSearchParams(ids.map((id) => ["recent", id]));
}

requestRecentTasks();
