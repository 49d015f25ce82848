// A classic script in the head, so that the page never shows in the wrong theme first.
try {
  document.documentElement.dataset.theme = localStorage.getItem("player:theme") ?? "";
} catch {
  // Storage is blocked: the system's theme stays.
}
