// Uses the manual's Ask AI panel, with a mock for the model: ask-ai.js XTASK
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { json } from "node:stream/consumers";
import { launch } from "./browser.js";
import { serveManual } from "./manual-server.js";

const KEY = "a-key-that-stays-on-the-server";
const piece = (content) => `data: ${JSON.stringify({ choices: [{ delta: { content } }] })}\n\n`;
const calls = [];
let behave;
const model = createServer(async (call, response) => {
  calls.push({ url: call.url, authorization: call.headers.authorization, ...(await json(call)) });
  behave(response);
}).listen(0, "127.0.0.1");
await once(model, "listening");
const url = `http://127.0.0.1:${model.address().port}/v1`;
const { origin, stop } = await serveManual({ AURA_DOCS_AI_URL: url, AURA_DOCS_AI_KEY: KEY, AURA_DOCS_AI_MODEL: "mock" });

const browser = await launch();
const page = await browser.newPage();
page.on("request", (sent) => assert(sent.url().startsWith(origin), sent.url()));
await page.goto(`${origin}/quickstart.html`);
await page.getByRole("button", { name: "Ask AI" }).click();
const [answer, error] = [page.locator("#ask-answer"), page.locator("#ask-error")];
const finished = () => page.locator("#ask-answer[aria-busy=false]").waitFor({ state: "attached" });
async function ask(question) {
  await page.getByLabel("Your question").fill("");
  await page.getByLabel("Your question").pressSequentially(question);
  await page.keyboard.press("Enter");
}

// The first piece shows before the model has finished, and HTML stays text.
const HTML = `<img src="/x" onerror="alert(1)"> [é](javascript:alert(1))`;
let held;
behave = (response) => (held = response).write(`: thinking\n\n${piece("Turn on ")}`);
await ask("How do users enrol an authenticator app for 2FA?");
await answer.getByText("Turn on").waitFor();
held.end(`${piece(HTML)}data: [DONE]\n\n`);
await finished();
assert.deepEqual([await answer.textContent(), await answer.locator("*").count(), await error.textContent()], [`Turn on ${HTML}`, 0, ""]);
const [{ messages, ...call }] = calls;
assert.deepEqual(call, { url: "/v1/chat/completions", authorization: `Bearer ${KEY}`, model: "mock", stream: true, max_tokens: 2000 });
assert.match(messages[0].content, /totp\/enroll/);
assert.deepEqual(messages[1], { role: "user", content: "How do users enrol an authenticator app for 2FA?" });
if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/ask-ai.png` });
await page.locator("#ask-sources a").first().click();
await page.waitForURL(/totp\.html/);
await page.getByRole("button", { name: "Ask AI" }).click();

// The model fails, and may quote the key as it does.
for (const [failure, shown, kept] of [
  [(response) => response.writeHead(401).end(`${KEY} is wrong`), /returned 401/, ""],
  [(response) => response.end(`${piece("Half")}data: {"error": {"message": "${KEY}"}}\n\n`), /model failed/, "Half"],
  [(response) => response.end(piece("Half")), /broke off/, "Half"],
  [(response) => response.end("x".repeat(3 << 20)), /too long/, ""],
]) {
  behave = failure;
  await ask("passkeys?");
  await finished();
  assert.match(await error.textContent(), shown);
  assert.equal(await answer.textContent(), kept);
  assert(!(await page.content()).includes(KEY));
}

// None of these reaches the model.
const post = async (question, headers) => {
  const sent = request(`${origin}/ask`, { method: "POST", headers: { "content-type": "application/json", ...headers } });
  return (await once(sent.end(JSON.stringify({ question })), "response"))[0];
};
for (const [status, question, headers] of [
  [400, " "],
  [400, 7],
  [400, "cookie ".repeat(72)],
  [413, "cookie ".repeat(1200)],
  [404, "xyzzy"],
  [403, "cookie", { origin: "https://other.test" }],
  [403, "cookie", { host: "other.test" }],
  [403, "cookie", { "content-type": "text/plain" }],
]) {
  assert.equal((await post(question, headers)).resume().statusCode, status, JSON.stringify(headers));
}
assert.equal(calls.length, 5);

behave = (response) => response.end("data: [DONE]\n\n");
for (const [question, name] of [
  ["how to prevent CSRF attacks", /security-model|sessions-and-cookies/],
  ["sign in with Google", /providers|oauth\./],
  ["running behind nginx, every user is rate limited", /deploying|limits/],
  ["invite a member to a team", /organizations/],
  ["migrate my users from Auth0", /importing/],
]) {
  const [sources] = (await (await post(question)).toArray()).join("").split("\n");
  assert.match(JSON.parse(sources).sources.slice(0, 3).map((source) => source.url).join(), name, question);
}

// The limit is ten a minute. A slow machine may have let some of those above lapse.
const burst = await Promise.all(Array.from({ length: 11 }, () => post("cookie")));
const refused = burst.map((response) => response.resume()).filter((response) => response.statusCode === 429);
assert(refused.length > 0 && refused.every((response) => response.headers["retry-after"] > 0));
assert.equal(calls.length, 21 - refused.length);

await browser.close();
stop();
model.close();
model.closeAllConnections();
console.log("Ask AI streams, links and keeps its bounds");
