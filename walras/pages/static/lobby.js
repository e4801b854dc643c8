// Keeps the list of auctions fresh.
"use strict";

setInterval(async () => {
  const response = await fetch(location.href).catch(() => null);
  if (!response?.ok) return;
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("auctions");
  const shown = document.getElementById("auctions");
  if (!shown.isEqualNode(fresh)) shown.replaceWith(fresh);
}, 2000);
