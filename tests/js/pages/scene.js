// Sets the stage for one of the forms in forms.js: a new user, a browser, and the form filled in.
import assert from "node:assert/strict";
import { createHash, generateKeyPairSync, randomBytes } from "node:crypto";
import { PASSWORD, base, mail, mails, newContext } from "./rig.js";

let users = 0;

async function newUser(language, unverified) {
  const user = { number: ++users, email: `${users}@example.com`, token: "" };
  user.call = async (method, route, body, headers) => {
    const usual = { cookie: `aura_token=${user.token}`, "accept-language": language };
    const reply = await fetch(`${base}/auth/${route}`, { method, body: JSON.stringify(body), headers: { ...usual, ...headers } });
    assert.ok(reply.ok || route === "login", `${route}: ${reply.status}`);
    const answer = await reply.json().catch(() => ({}));
    if (answer.session && !headers) user.token = answer.session.token;
    return answer;
  };
  user.addPasskey = async () => user.call("POST", "passkeys/register", registration(await user.call("POST", "passkeys/register/options")));
  user.meet = () => newUser(language);
  user.id = (await user.call("POST", "register", { name: "", email: user.email, password: PASSWORD })).user.id;
  const token = new URL((await mail()).link).searchParams.get("token");
  if (!unverified) await user.call("POST", "email/verify", { token });
  return user;
}

/** What an authenticator with a new Ed25519 key answers. journeys.js uses Chromium's own. */
function registration({ challenge, rp }) {
  const [id, key] = [randomBytes(16), generateKeyPairSync("ed25519").publicKey.export({ format: "jwk" }).x];
  const hex = (text) => Buffer.from(text, "hex");
  const head = [createHash("sha256").update(rp.id).digest(), hex("4500000000"), Buffer.alloc(16), hex("0010"), id];
  const data = Buffer.concat([...head, hex("a4010103272006215820"), Buffer.from(key, "base64url")]);
  const attestation = Buffer.concat([Buffer.from("\xa3cfmtdnonegattStmt\xa0hauthDataX", "latin1"), Buffer.of(data.length), data]);
  const client = Buffer.from(JSON.stringify({ type: "webauthn.create", challenge, origin: base }));
  const [rawId, attestationObject, clientDataJSON] = [id, attestation, client].map((bytes) => bytes.toString("base64url"));
  return { id: rawId, rawId, type: "public-key", response: { attestationObject, clientDataJSON } };
}

/** A tab, whose pages are at `origin`. */
export async function newTab(context, origin) {
  const page = await context.newPage();
  page.type = async (fields = {}) => {
    for (const [id, value] of Object.entries(fields)) await page.fill(`#${id}`, value);
  };
  page.open = async (url, fields) => {
    await page.goto(new URL(url.replace(base, origin), `${origin}/auth/ui/`).href);
    await page.type(fields);
  };
  page.send = (button) => Promise.all([page.waitForEvent("load"), page.locator(button).first().click()]);
  page.says = async (text) => (await page.innerText("body")).includes(text);
  return page;
}

const contexts = new Map();

/** `options` are a browser's. Browsers are used again with their cookies gone, which is far quicker. */
export async function stage(form, { origin = base, ...options }) {
  const key = JSON.stringify([origin, options]);
  if (!contexts.has(key)) contexts.set(key, await newContext(options).then(async (context) => ({ context, page: await newTab(context, origin) })));
  const { context, page } = contexts.get(key);
  // A failure may have left it loading.
  await page.goto("about:blank").catch(() => page.waitForTimeout(500));
  await context.clearCookies();
  const user = await newUser(options.locale ?? "en", form.unverified);
  await form.prepare?.(user);
  await mails();
  const link = await form.link?.(user);
  if (!form.anonymous) await context.addCookies([{ name: "aura_token", value: user.token, url: base }]);
  const reach = async (tab) => {
    if (link) await tab.open(link);
    await form.reach?.(tab, user);
  };
  return { context, page, user, link, reach };
}
