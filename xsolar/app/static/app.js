// The pages work without this script. It only saves a click, and follows the progress of long work.
"use strict";

const files = document.getElementById("files");
if (files) {
  // A file that is dropped anywhere on the page is read, where the browser would open it.
  document.addEventListener("dragover", (event) => event.preventDefault());
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    files.files = event.dataTransfer.files;
    files.form.requestSubmit();
  });
}

const doing = document.getElementById("doing");
if (doing) {
  const start = Date.now();
  const ask = async () => {
    try {
      const response = await fetch(doing.dataset.source);
      const state = response.ok ? await response.json() : {};
      if (!state.doing) return location.reload();
      // A screen reader speaks every change, so the text is set only if it is new.
      if (doing.textContent !== `${state.doing}…`) doing.textContent = `${state.doing}…`;
      document.getElementById("elapsed").textContent = `${Math.round((Date.now() - start) / 1000)} s`;
      setTimeout(ask, 400);
    } catch {
      doing.textContent = "The app has stopped. Start it again with: xsolar app";
    }
  };
  ask();
}
