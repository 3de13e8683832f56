// Fetches the page once a second and swaps in the panels that have changed.
"use strict";

async function refreshPanels() {
  let isOffline = false;
  try {
    const answer = await fetch(location.pathname, { signal: AbortSignal.timeout(5000) });
    if (!answer.ok) throw new Error(answer.statusText);
    const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
    for (const panel of fresh.querySelectorAll("[data-live]")) {
      const shown = document.getElementById(panel.id);
      if (!shown.isEqualNode(panel)) shown.replaceWith(panel);
    }
    document.body.className = fresh.body.className;
  } catch {
    isOffline = true;
    document.body.className = "stale";
  }
  document.getElementById("offline").hidden = !isOffline;
  setTimeout(refreshPanels, 1000);
}

setTimeout(refreshPanels, 1000);
