// Small helpers that the other modules share.

export const byId = (id) => document.getElementById(id);

export const url = (path) => document.body.dataset.base + path;

/** Listens on the document, so that it also covers elements that arrive later. */
export function on(type, selector, handle) {
  document.addEventListener(type, (event) => {
    const element = event.target.closest?.(selector);
    if (element) handle(element, event);
  });
}

/** Reports whether a modifier key is held. Such a click opens a new tab or window, and is left to the browser. */
export const isModified = (event) => event.ctrlKey || event.metaKey || event.shiftKey || event.altKey;

/** Shows a short message. With the tone "failure", "warned" or "outcome", it stays longer so that the user can act on it. */
export function toast(text, tone = "") {
  const message = document.createElement("p");
  message.className = tone;
  message.textContent = text;
  byId("toast").replaceChildren(message);
}

let toastTimer;
new MutationObserver(() => {
  clearTimeout(toastTimer);
  const message = byId("toast").firstElementChild;
  if (message) toastTimer = setTimeout(() => message.remove(), message.className ? 8000 : 2000);
}).observe(byId("toast"), { childList: true });

/** Wraps localStorage. A browser may block it, and the page still works then. */
export const browserStorage = {
  get: (key) => ignoreErrors(() => localStorage.getItem(`player:${key}`)),
  set: (key, value) => ignoreErrors(() => localStorage.setItem(`player:${key}`, value)),
  clear: () =>
    ignoreErrors(() => {
      for (const storage of [localStorage, sessionStorage]) {
        for (const key of Object.keys(storage)) if (key.startsWith("player:")) storage.removeItem(key);
      }
    }),
};

/** Wraps sessionStorage, for the values that this tab's later pages read. */
export const tabStorage = {
  get: (key) => ignoreErrors(() => sessionStorage.getItem(`player:${key}`)),
  put: (key, value) => ignoreErrors(() => sessionStorage.setItem(`player:${key}`, value)),
  take: (key) =>
    ignoreErrors(() => {
      const value = sessionStorage.getItem(`player:${key}`);
      sessionStorage.removeItem(`player:${key}`);
      return value;
    }),
};

/** Keeps where the user was in this tab. A guest's place passes to whoever signs in, and a person's passes to nobody. */
export const placeStorage = {
  get(key) {
    const { owner, place } = JSON.parse(tabStorage.get(`place:${key}`)) ?? {};
    return !owner || owner === document.body.dataset.person ? place : undefined;
  },
  put: (key, place) => tabStorage.put(`place:${key}`, JSON.stringify({ owner: document.body.dataset.person, place })),
};

/** Keeps a value for this tab, whatever other tabs do. A tab without one takes the one that any tab has set last. */
export const draftStorage = {
  get(key) {
    const value = tabStorage.get(key) ?? browserStorage.get(key);
    if (value) tabStorage.put(key, value);
    return value || null;
  },
  set(key, value) {
    tabStorage.put(key, value);
    browserStorage.set(key, value);
  },
};

// When another tab clears the browser's storage, this tab's drafts go too.
addEventListener("storage", ({ key, newValue }) => key && newValue === null && sessionStorage.removeItem(key));

function ignoreErrors(action) {
  try {
    return action();
  } catch {
    return null;
  }
}
