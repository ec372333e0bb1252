// Conveniences only: every page works without this script, so its buttons are hidden until it runs.
"use strict";

// <button hidden data-copy="ID" data-done="Copied"> copies the text of the element with that ID.
for (const button of document.querySelectorAll("button[data-copy]")) {
  const label = button.textContent;
  button.hidden = false;
  button.setAttribute("aria-live", "polite");
  button.addEventListener("click", async () => {
    const source = document.getElementById(button.dataset.copy);
    getSelection().selectAllChildren(source);
    // Plain HTTP, which is common on closed networks, has no navigator.clipboard.
    const written = navigator.clipboard?.writeText(source.textContent.trim()).then(() => true, () => false);
    if ((await written) || document.execCommand("copy")) {
      button.textContent = button.dataset.done;
      setTimeout(() => (button.textContent = label), 2000);
    }
  });
}

// <button hidden data-print> prints the page.
for (const button of document.querySelectorAll("button[data-print]")) {
  button.hidden = false;
  button.addEventListener("click", () => print());
}

// <form data-once> answers with a secret that is given once, and a double click would close that answer.
for (const form of document.querySelectorAll("form[data-once]")) {
  let sentAt = -Infinity;
  form.addEventListener("submit", (event) => {
    if (event.timeStamp - sentAt < 1000) event.preventDefault();
    else sentAt = event.timeStamp;
  });
  addEventListener("pageshow", () => (sentAt = -Infinity));
}
