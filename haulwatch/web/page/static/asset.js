"use strict";

// Charts that were not ready are put in once they are. Nothing else is touched, so typing is safe.
const notice = document.querySelector("[data-awaited]");

async function fetchCharts(tries) {
  try {
    const response = await fetch(location.href, { headers: { "X-Refresh": "1" } });
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
    const drawn = [...fresh.querySelectorAll(".charts[data-version]")];
    if (drawn.length && Number(drawn[0].dataset.version) >= Number(notice.dataset.awaited)) {
      for (const old of document.querySelectorAll(".charts")) {
        old.replaceWith(drawn.find((one) => one.dataset.part === old.dataset.part) ?? old);
      }
      notice.remove();
      return;
    }
  } catch {
    // The notice stays, with its link.
  }
  if (tries) setTimeout(fetchCharts, 500, tries - 1);
}

if (notice) fetchCharts(60);
