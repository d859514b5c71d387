// Walks through examples/saas in an empty folder, as docs/example-app.md describes it: saas.js PROGRAM
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { dirname, join } from "node:path";
import { Client, StreamableHTTPClientTransport, UnauthorizedError } from "@modelcontextprotocol/client";
import axe from "axe-core";
import { launch } from "./browser.js";

const PASSWORD = "plum-harbour-41-kite";
const NOTE = "Put each date in a <time> tag";
const base = `http://localhost:${process.env.PORT}`;
const app = spawn(process.argv[2], { stdio: ["ignore", "pipe", "inherit"] });
process.on("exit", () => app.kill());
let terminal = "";
app.stdout.on("data", (text) => (terminal += text));
async function printed(pattern) {
  while (!pattern.test(terminal)) await once(app.stdout, "data", { signal: AbortSignal.timeout(60_000) });
  return terminal.match(pattern)[0];
}
await printed(/Open http/);

const browser = await launch();
const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
const follow = (page, name) => page.getByRole("link", { name, exact: true }).first().click();
const status = async (page, path) => (await page.goto(base + path)).status();
async function signUp(name) {
  const page = await browser.newPage();
  await page.goto(base);
  await page.locator("a[href*='sign-up']").click();
  await page.getByLabel("Name").fill(name);
  await page.getByLabel("Email").fill(`${name.toLowerCase()}@example.com`);
  await page.locator("[name=new_password]").fill(PASSWORD);
  await press(page, "Create account");
  await page.getByText("You are in no team yet.").waitFor();
  return page;
}
async function createTeam(page, name) {
  await follow(page, "Create or leave a team");
  await page.getByLabel("Name", { exact: true }).fill(name);
  await press(page, "Create an organization");
  await follow(page, "Go to Team notes");
  await follow(page, name);
}
async function addNote(page, text) {
  await page.getByLabel("New note").fill(text);
  await press(page, "Add the note");
}

// Ada signs up, confirms her email address, creates a team and writes a note.
const ada = await signUp("Ada");
await ada.goto(await printed(/http\S+verify-email\S+/));
await ada.locator("button.primary").click();
await ada.goto(base);
await createTeam(ada, "Acme");
await addNote(ada, "x".repeat(2001));
await ada.getByText("A note has 1 to 2000 characters").waitFor();
assert.equal((await ada.getByLabel("New note").inputValue()).length, 2001);
await addNote(ada, NOTE);
await ada.getByText(NOTE).waitFor();
await ada.evaluate(axe.source);
assert.deepEqual((await ada.evaluate(() => axe.run())).violations.map((found) => found.id), []);
const forged = await ada.request.post(`${base}/teams/acme`, { form: { body: "Forged" }, headers: { origin: "https://other.test" } });
assert.equal(forged.status(), 403);

// She invites Bob, who signs up from the mail.
await follow(ada, "Members and invitations");
await follow(ada, "Invitations");
await ada.getByLabel("Email").fill("bob@example.com");
await press(ada, "Send an invitation");
const bob = await browser.newPage({ viewport: { width: 720, height: 520 } });
await bob.goto(await printed(/http\S+accept-invitation\S+/));
await bob.getByLabel("Name").fill("Bob");
await bob.locator("[name=new_password]").fill(PASSWORD);
await press(bob, "Create an account and join");
await follow(bob, "Go to Team notes");
await follow(bob, "Acme");
await bob.getByText(NOTE).waitFor();
await addNote(bob, "The tests pass");
await bob.getByText("The tests pass").waitFor();
if (process.env.SCREENSHOTS) await bob.screenshot({ path: `${process.env.SCREENSHOTS}/saas.png`, fullPage: true });

// A third user has a team of their own, and sees nothing of Acme.
const cy = await signUp("Cy");
await createTeam(cy, "Other");
await cy.getByText("There are no notes yet.").waitFor();
assert.equal(await status(cy, "/teams/acme"), 404);

// Bob's key reads, and does not write.
await follow(bob, "Your account");
await follow(bob, "Create an API key");
await bob.getByLabel("Name").fill("Backups");
await bob.getByLabel("Read notes").check();
await press(bob, "Create key");
const key = await bob.locator("#key").textContent();
const api = (team, token, body) =>
  fetch(`${base}/api/teams/${team}/notes`, { method: body ? "POST" : "GET", body, headers: { authorization: `Bearer ${token}`, "content-type": "application/json" } });
const notes = await (await api("acme", key)).json();
assert.deepEqual(notes.map(({ author, body }) => [author, body]), [["Bob", "The tests pass"], ["Ada", NOTE]]);
assert.equal((await api("acme", key, `{"body": "No"}`)).status, 403);
assert.equal((await api("other", key)).status, 404);
const writer = await (await ada.request.post(`${base}/auth/api-keys`, { data: { name: "Bot", scopes: ["notes:write"] } })).json();
assert.equal((await api("acme", writer.key, `{"body": "From a script"}`)).status, 201);

// Bob connects an MCP client, which is given nothing but the URL.
const callback = createServer((_, response) => response.end("Connected")).listen(0, "127.0.0.1");
await once(callback, "listening");
const [redirectUrl, kept] = [`http://127.0.0.1:${callback.address().port}/callback`, {}];
const authProvider = {
  redirectUrl,
  clientMetadata: { client_name: "Assistant", redirect_uris: [redirectUrl], token_endpoint_auth_method: "none" },
  redirectToAuthorization: (url) => bob.goto(url.href),
};
for (const name of ["ClientInformation", "Tokens", "CodeVerifier", "DiscoveryState"]) {
  authProvider[`save${name}`] = (value) => void (kept[name] = value);
  authProvider[name[0].toLowerCase() + name.slice(1)] = () => kept[name];
}
const transport = () => new StreamableHTTPClientTransport(new URL(`${base}/mcp`), { authProvider });
const [first, mcp] = [transport(), new Client({ name: "test", version: "1" })];
await assert.rejects(new Client({ name: "test", version: "1" }).connect(first), UnauthorizedError);
await press(bob, "Allow");
await bob.waitForURL(`${redirectUrl}*`);
await first.finishAuth(new URL(bob.url()).searchParams);
await mcp.connect(transport());
const tool = async (name, parameters) => (await mcp.callTool({ name, arguments: parameters })).content[0].text;
assert.equal(JSON.parse(await tool("add_note", { team: "acme", body: "From a tool" })).author, "Bob");
assert.equal(JSON.parse(await tool("list_notes", { team: "acme" })).length, 4);
assert.match(await tool("list_notes", { team: "other" }), /not found/i);

// Ada removes Bob, who loses the team in the browser, by key and by MCP.
await follow(ada, "Members");
await ada.getByRole("button", { name: /Remove.*bob@/ }).click();
await ada.locator(":popover-open").getByRole("button", { name: /Remove/ }).click();
await ada.getByText("The member is removed.").waitFor();
assert.deepEqual([await status(bob, "/teams/acme"), (await api("acme", key)).status], [404, 404]);
assert.match(await tool("list_notes", { team: "acme" }), /not found/i);

// The command makes Ada an admin.
assert.equal(await status(ada, "/stats"), 403);
const env = { ...process.env, AURA_DATABASE_URL: "sqlite://saas.db" };
execFileSync(join(dirname(process.argv[2]), "aura"), ["user", "grant", "ada@example.com", "admin"], { env });
await ada.goto(`${base}/stats`);
await ada.getByText("Notes in all teams: 4").waitFor();
await follow(ada, "Admin console");
await ada.getByText("cy@example.com").first().waitFor();

await mcp.close();
await browser.close();
callback.close();
app.kill();
