"use strict";

// Escape closes an order's form, and keeps what was typed in it.
document.addEventListener("keydown", (event) => {
  const open = event.key === "Escape" && event.target.closest(".actions details[open]");
  if (open) {
    open.open = false;
    open.querySelector("summary").focus();
  }
});

// The server ignores a repeat too, but would then answer that the work was already recorded.
const sentAt = new WeakMap();
document.addEventListener("submit", (event) => {
  if (event.target.method !== "post") return;
  if (event.timeStamp - (sentAt.get(event.target) ?? -Infinity) < 2000) event.preventDefault();
  else sentAt.set(event.target, event.timeStamp);
});
