// Shows the buttons that copy and print, which need a script.

/** @type {NodeListOf<HTMLElement>} */
const copiers = document.querySelectorAll("[data-copy]");
for (const button of copiers) {
  const [source, label] = [document.getElementById(button.dataset.copy), button.textContent];
  button.hidden = !navigator.clipboard;
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(source.innerText.trim());
      button.textContent = button.dataset.done;
      setTimeout(() => (button.textContent = label), 3000);
    } catch {
      // The browser forbids it, so the text is made ready to be copied by hand.
      getSelection().selectAllChildren(source);
    }
  });
}

/** @type {NodeListOf<HTMLElement>} */
const printers = document.querySelectorAll("[data-print]");
for (const button of printers) {
  button.hidden = false;
  button.addEventListener("click", () => print());
}
