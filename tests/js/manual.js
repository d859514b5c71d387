// Reads the built manual as a person and as a tool would: manual.js XTASK
import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { launch } from "./browser.js";
import { serveManual } from "./manual-server.js";

const { origin, stop } = await serveManual({});
const get = (path, accept = "*/*") => fetch(`${origin}/${path}`, { headers: { accept } });
const text = async (path, accept) => (await get(path, accept)).text();
const source = (name) => readFileSync(`../../docs/${name}.md`, "utf8");

const names = [...(await text("llms.txt")).matchAll(/^- \[.+?\]\((.+?)\.md\): [A-Z`].+\.$/gm)].map((match) => match[1]);
const files = readdirSync("../../docs").filter((file) => file.endsWith(".md") && file !== "SUMMARY.md");
assert.deepEqual(names.map((name) => `${name}.md`).sort(), files.sort());

const browser = await launch();
const page = await (await browser.newContext({ permissions: ["clipboard-read", "clipboard-write"] })).newPage();
page.on("request", (request) => assert(request.url().startsWith(origin), request.url()));
const [whole, links] = [await text("llms-full.txt"), new Set()];
for (const name of names) {
  assert(whole.includes(source(name)), name);
  for (const [path, accept] of [[`${name}.md`], [`${name}.html`, "text/markdown"], [name, "text/markdown, */*"]]) {
    assert.equal(await text(path, accept), source(name));
  }
  await page.goto(`${origin}/${name}.html`);
  await page.getByRole("button", { name: "Copy Markdown" }).click();
  await page.getByRole("button", { name: "Copied" }).waitFor();
  assert.equal(await page.evaluate(() => navigator.clipboard.readText()), source(name));
  for (const link of await page.$$eval("main a, main img", (all) => all.map((one) => one.href ?? one.src))) links.add(link);
}
for (const link of [...links].filter((link) => link.startsWith(origin))) {
  const [answer, anchor] = [await fetch(link), new URL(link).hash.slice(1)];
  assert(answer.ok && (!anchor || (await answer.text()).includes(`id="${anchor}"`)), link);
}

const front = await get("", "text/markdown");
assert.deepEqual([front.headers.get("content-type"), front.headers.get("vary")], ["text/markdown; charset=utf-8", "Accept"]);
assert.equal((await get("..%2f..%2fCargo.toml")).status, 404);

await page.goto(`${origin}/?search=trusted_proxies`);
await page.locator("#mdbook-searchresults a[href^='deploying.html']").first().waitFor();
for (const attack of ["CSRF", "session fixation"]) {
  await page.goto(`${origin}/?search=${attack}`);
  await page.locator("#mdbook-searchresults a[href^='security-model.html']").first().waitFor();
}

// With no key there is no panel.
assert.equal(await page.getByRole("button", { name: "Ask AI" }).count(), 0);
assert.equal((await fetch(`${origin}/ask`, { method: "POST" })).status, 405);
await browser.close();
stop();
console.log(`${names.length} pages and ${links.size} links are sound`);
