// Builds the single-page app recipe's client in FOLDER, which both pages serve, and runs it:
// single-page-app.js FOLDER API TRUSTED OTHER
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { fileURLToPath } from "node:url";
import { launch } from "./browser.js";

const [folder, api, trusted, other] = process.argv.slice(2);
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const run = (tool, ...args) => execFileSync(here(`node_modules/.bin/${tool}`), args, { cwd: folder, stdio: "inherit" });

fs.cpSync(here("../../examples/recipes/web"), folder, { recursive: true });
process.chdir(folder);
fs.symlinkSync(here("node_modules"), "node_modules");
// Types that allowed everything would let the client compile too.
fs.writeFileSync(
  "mistakes.ts",
  `import type { Api } from "./client.js";
  export async function mistakes(api: Api) {
    // @ts-expect-error: no password
    await api.POST("/auth/register", { body: { name: "Ada", email: "ada@example.com" } });
    // @ts-expect-error: another route's code
    return (await api.GET("/api/greeting")).error?.code === "weak_password";
  }`,
);
run("openapi-typescript", `${api}/openapi.json`, "--output", "schema.ts", "--default-non-nullable=false");
run("tsc");
// An import map stands in for a bundler.
fs.copyFileSync("node_modules/openapi-fetch/dist/index.mjs", "openapi-fetch.js");
fs.writeFileSync("index.html", `<!doctype html><script type="importmap">{"imports": {"openapi-fetch": "/openapi-fetch.js"}}</script>`);

const browser = await launch();
const page = await browser.newPage();

async function call(from, name, ...args) {
  await page.goto(`${from}/index.html`);
  const inPage = async ([api, name, args]) => {
    const client = await import("/client.js");
    return client[name](client.connect(api), ...args).catch((error) => `${error}`);
  };
  return page.evaluate(inPage, [api, name, args]);
}

const ada = ["Ada", "ada@example.com", "plum-harbour-41-kite"];
try {
  assert.equal(await call(trusted, "greeting"), "Please sign in");
  assert.match(await call(trusted, "signUp", "Ada", "ada", ada[2]), /address/);
  assert.equal(await call(trusted, "signUp", ...ada), "Welcome");
  assert.equal(await call(trusted, "greeting"), "Hello, Ada");
  assert.equal(await page.evaluate(() => document.cookie), "");
  assert.equal(await call(trusted, "signUp", ...ada), "You already have an account");

  assert.equal(await call(other, "greeting"), "TypeError: Failed to fetch");
  // This needs no preflight, so it arrives with the cookie, and only Aura can refuse it.
  assert.equal(await call(other, "signOut"), "TypeError: Failed to fetch");
  assert.equal(await call(trusted, "greeting"), "Hello, Ada");

  assert.equal(await call(trusted, "signOut"), undefined);
  assert.equal(await call(trusted, "greeting"), "Please sign in");
} finally {
  await browser.close();
}
