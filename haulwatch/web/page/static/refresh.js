"use strict";

// Keeps #live up to date. Forms in use, the focus and the scroll position carry over.
(() => {
  const EVERY = 30000, PATIENCE = 20000, TYPING = 3000;
  const FOCUSABLE = "a, button, summary, input:not([type=hidden])";
  const trouble = document.getElementById("trouble"), asOf = document.getElementById("as-of");
  let shown = document.getElementById("live").innerHTML, touched = -Infinity, timer, busy = false;

  const isFilled = (input) => input.type === "checkbox" ? input.checked : input.value || input.validity.badInput;
  const inUse = (order) =>
    order.querySelector("details[open]") || [...order.querySelectorAll("input:not([type=hidden])")].some(isFilled);

  function keepForms(old, fresh) {
    for (const order of [...old.querySelectorAll(".order")].filter(inUse)) {
      const twin = fresh.querySelector(`#${order.id}`);
      if (twin) {
        const kept = order.querySelectorAll("details");
        twin.querySelectorAll("details").forEach((details, place) => {
          kept[place].querySelector("[name=revision]").value = details.querySelector("[name=revision]").value;
          details.replaceWith(kept[place]);
        });
      } else if (order.querySelector("details[open]")) {
        const card = Object.assign(document.createElement("div"), { className: "card" });
        card.append(warning("This order has left the list while you were filling in its form."), order);
        fresh.prepend(card);
      }
    }
  }

  function swap(fresh) {
    const old = document.getElementById("live"), focused = document.activeElement;
    const home = old.contains(focused) && focused.parentElement.closest("article, nav, section, p[id], #live");
    const mark = (element) => `${element.tagName} ${element.textContent.replace(/[\d,]/g, "")}`;
    const anchor = [...old.querySelectorAll(".order")].find((order) =>
      home?.matches?.(".order") ? order === home : scrollY > 0 && order.getBoundingClientRect().top >= 0);
    const top = anchor?.getBoundingClientRect().top;
    keepForms(old, fresh);
    old.replaceWith(fresh);
    if (home) {
      const place = document.getElementById(home.id) ?? fresh;
      const twin = [...place.querySelectorAll(FOCUSABLE)].find((element) => mark(element) === mark(focused));
      // Never another order's button: the next key press would act on it.
      const target = focused.isConnected ? focused : (place !== fresh && twin) || place;
      if (!target.matches(FOCUSABLE)) target.tabIndex = -1;
      target.focus({ preventScroll: true });
    }
    const moved = anchor && document.getElementById(anchor.id);
    if (moved) scrollBy(0, moved.getBoundingClientRect().top - top);
  }

  function warning(text) {
    return Object.assign(document.createElement("p"), { className: "caution", textContent: text });
  }

  function complain(cause) {
    const text = `Not up to date: ${cause} This list is from ${asOf.textContent}.`;
    if (trouble.textContent !== text) trouble.replaceChildren(warning(text));
  }

  async function refresh() {
    if (busy) return;
    clearTimeout(timer);
    busy = true;
    let wait = EVERY;
    try {
      const response = await fetch(location.href, { headers: { "X-Refresh": "1" }, signal: AbortSignal.timeout(PATIENCE) });
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const fresh = page.getElementById("live");
      if (response.redirected && !fresh) {
        complain("your sign-in has run out. Load the page again to sign in.");
      } else if (!response.ok || !fresh) {
        complain(`haulwatch answered with error ${response.status}. Trying again every 30 seconds.`);
      } else if (performance.now() - touched < TYPING) {
        wait = TYPING;
      } else {
        const html = fresh.innerHTML;
        if (html !== shown) swap(document.adoptNode(fresh));
        shown = html;
        asOf.textContent = page.getElementById("as-of").textContent;
        trouble.replaceChildren();
      }
    } catch {
      complain("haulwatch cannot be reached. Trying again every 30 seconds.");
    }
    busy = false;
    timer = setTimeout(() => document.hidden || refresh(), wait);
  }

  for (const type of ["keydown", "pointerdown"]) {
    document.addEventListener(type, () => { touched = performance.now(); });
  }
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  timer = setTimeout(refresh, EVERY);
})();
