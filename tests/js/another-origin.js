// Calls the app from pages on two other origins of its site: another-origin.js API TRUSTED SIBLING
import assert from "node:assert/strict";
import { launch } from "./browser.js";

const [api, trusted, sibling] = process.argv.slice(2);
const browser = await launch();
const page = await browser.newPage();

async function call(from, method, route, body) {
  await page.goto(from);
  const init = { method, credentials: "include", ...(body && { body: JSON.stringify(body), headers: { "content-type": "application/json" } }) };
  return page.evaluate(([url, init]) => fetch(url, init).then((answer) => answer.status, () => "blocked"), [`${api}/auth/${route}`, init]);
}

assert.equal(await call(trusted, "GET", "me"), 401);
assert.equal(await call(trusted, "POST", "register", { name: "Ada", email: "ada@example.com", password: "plum-harbour-41-kite" }), 201);
assert.equal(await call(sibling, "GET", "me"), "blocked");
// This needs no preflight, so it arrives, with the cookie.
assert.equal(await call(sibling, "POST", "logout"), "blocked");
assert.equal(await call(trusted, "PATCH", "me", { name: "Zoë" }), 200);
assert.equal(await call(trusted, "POST", "logout"), 200);
assert.equal(await call(trusted, "GET", "me"), 401);
await browser.close();
