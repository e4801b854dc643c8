// Keeps a page fresh: fetches it again, and swaps in each part marked `data-fresh` that has changed.
"use strict";

async function refresh() {
  const response = await fetch(location.href).catch(() => null);
  const text = response?.ok && (await response.text().catch(() => null));
  document.getElementById("stale").hidden = Boolean(text);
  if (text) {
    const page = new DOMParser().parseFromString(text, "text/html");
    for (const shown of document.querySelectorAll("[data-fresh]")) {
      const fresh = page.getElementById(shown.id);
      if (fresh && !shown.isEqualNode(fresh)) shown.replaceWith(fresh);
    }
  }
  setTimeout(refresh, 1000);
}

setTimeout(refresh, 1000);
