// @ts-check
// `cargo xtask docs` puts the button and the page's source in each page.
document.getElementById("copy-markdown")?.addEventListener("click", async (/** @type {Event} */ event) => {
  const button = /** @type {HTMLButtonElement} */ (event.currentTarget);
  const source = /** @type {HTMLTextAreaElement} */ (document.getElementById("markdown"));
  try {
    await navigator.clipboard.writeText(source.value);
    button.textContent = "Copied";
    setTimeout(() => (button.textContent = "Copy Markdown"), 2000);
  } catch {
    // A page that came over plain HTTP has no clipboard.
    source.hidden = false;
    source.select();
  }
});
