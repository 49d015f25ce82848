// A classic script in the head, so that the page never shows in the wrong theme first.
try {
  document.documentElement.dataset.theme = localStorage.getItem("player:theme") ?? "";
} catch {
  // Storage is blocked: the system's theme stays.
}

// The server draws the timeline, so it needs the viewer's zone.
const basePath = new URL("../../..", document.currentScript.src).pathname;
// biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store API needs https
document.cookie = `player_zone=${Intl.DateTimeFormat().resolvedOptions().timeZone}; path=${basePath}; max-age=31536000; samesite=lax`;
