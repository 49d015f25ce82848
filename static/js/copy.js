import { connect } from "./live.js";
import { byId, on, toast } from "./page.js";
import { needsSignIn } from "./responses.js";

async function copy(text) {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  // Browsers offer the clipboard API only over https and on localhost.
  document.addEventListener(
    "copy",
    (event) => {
      event.clipboardData.setData("text/plain", text);
      event.preventDefault();
    },
    { once: true },
  );
  if (!document.execCommand("copy")) throw new Error("the browser refused");
}

/** The event is fetched as text: parsing it would round its big numbers. */
async function fetchText(address) {
  const response = await fetch(address, { redirect: "manual" });
  if (needsSignIn(response)) {
    connect(); // Reconnecting fails too, which makes the page show the sign-in notice.
    throw new Error("you need to sign in again");
  }
  if (!response.headers.get("Content-Type")?.includes("json")) throw new Error("the player cannot be reached");
  if (!response.ok) throw new Error((await response.json()).detail);
  return response.text();
}

on("click", "[data-copy], [data-copy-url]", async ({ dataset }) => {
  try {
    await copy(dataset.copy ? byId(dataset.copy).textContent : await fetchText(dataset.copyUrl));
    if (dataset.copyWarning) toast(`Copied. ${dataset.copyWarning}`, "warned");
    else toast("Copied");
  } catch (error) {
    toast(`Could not copy: ${error.message}`, "failure");
  }
});
