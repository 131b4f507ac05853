"use strict";

const PAUSE_MILLISECONDS = 1000;
const PATIENCE_MILLISECONDS = 10000;

/** @returns {Promise<Document>} */
async function fetchPage() {
  // An address may hold a user and a password, which `fetch` refuses.
  const address = location.origin + location.pathname;
  const patience = new AbortController();
  setTimeout(() => patience.abort(), PATIENCE_MILLISECONDS);
  const response = await fetch(address, { signal: patience.signal });
  if (!response.ok) throw new Error(response.statusText);
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

/**
 * @param {Document} page
 * @returns {HTMLElement}
 */
function content(page) {
  return /** @type {HTMLElement} */ (page.querySelector("main"));
}

/** Goes on after the end, since a resumed run may come to the same address. */
async function refresh() {
  const page = await fetchPage().catch(() => null);
  const isCopying = String(getSelection()) !== "";
  if (page && content(page) && (!isCopying || "ended" in content(page).dataset)) {
    content(document).replaceWith(content(page));
    document.title = page.title;
  }
  const warning = /** @type {HTMLElement} */ (document.getElementById("lost"));
  warning.hidden = page !== null || "ended" in content(document).dataset;
  setTimeout(refresh, PAUSE_MILLISECONDS);
}

setTimeout(refresh, PAUSE_MILLISECONDS);
