// @ts-check
// The Ask AI panel. Whatever the model writes is set as text, and never as HTML.

/** @typedef {{ sources?: { title: string, url: string }[], text?: string, error?: string }} Line */

document.body.insertAdjacentHTML(
  "beforeend",
  `<button id="ask-open" type="button" aria-haspopup="dialog">Ask AI</button>
<dialog id="ask" aria-labelledby="ask-title">
  <form method="dialog"><h2 id="ask-title">Ask AI</h2><button>Close</button></form>
  <form id="ask-form">
    <input id="ask-question" aria-label="Your question" placeholder="How do I add two-factor authentication?" maxlength="500" required autofocus>
    <button>Ask</button>
  </form>
  <p id="ask-answer" aria-live="polite"></p>
  <p id="ask-error" role="alert"></p>
  <ul id="ask-sources" aria-label="Pages that the answer is drawn from"></ul>
  <small>Your question is sent to a language model, which can be wrong. Check the linked pages.</small>
</dialog>`,
);

/** @param {string} id @returns {HTMLElement} */
const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const dialog = /** @type {HTMLDialogElement} */ (part("ask"));
const question = /** @type {HTMLInputElement} */ (part("ask-question"));
const [answer, error, sources] = [part("ask-answer"), part("ask-error"), part("ask-sources")];
let current = new AbortController();

part("ask-open").addEventListener("click", () => dialog.showModal());
sources.addEventListener("click", () => dialog.close());
// mdBook takes the arrow keys, "s" and "?" for its own shortcuts.
dialog.addEventListener("keydown", (event) => event.stopPropagation());

part("ask-form").addEventListener("submit", async (event) => {
  event.preventDefault();
  current.abort();
  const { signal } = (current = new AbortController());
  for (const element of [answer, error, sources]) element.replaceChildren();
  answer.ariaBusy = "true";
  try {
    await ask(question.value, signal);
  } catch {
    if (!signal.aborted) error.textContent = "The manual's server cannot be reached.";
  }
  if (!signal.aborted) answer.ariaBusy = "false";
});

/** @param {string} question @param {AbortSignal} signal @returns {Promise<void>} */
async function ask(question, signal) {
  const headers = { "content-type": "application/json" };
  const response = await fetch("/ask", { method: "POST", headers, body: JSON.stringify({ question }), signal });
  if (!response.ok || !response.body) return show({ error: await response.text() });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unread = "";
  for (let read = await reader.read(); !read.done && !signal.aborted; read = await reader.read()) {
    const lines = (unread + read.value).split("\n");
    unread = lines.pop() ?? "";
    for (const line of lines) show(JSON.parse(line));
  }
}

/** @param {Line} line @returns {void} */
function show(line) {
  answer.append(line.text ?? "");
  error.append(line.error ?? "");
  for (const { title, url } of line.sources ?? []) {
    const link = Object.assign(document.createElement("a"), { href: url, textContent: title });
    sources.appendChild(document.createElement("li")).append(link);
  }
}
