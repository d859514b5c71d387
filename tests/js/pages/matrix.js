// Puts every form through the habits of real users: matrix.js APP_ORIGIN SIDE_ORIGIN HABIT PATHS
// HABIT is "all", or one to try on a few forms. PATHS are all the paths to which the app takes a form.
import assert from "node:assert/strict";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { FORMS } from "./forms.js";
import { PASSWORD, base, events, finish, mails, more, nextCode, wait } from "./rig.js";
import { newTab, stage } from "./scene.js";

const NO_SCRIPT = { javaScriptEnabled: false };
const [posted, offered] = [new Set(), new Set()];

// A slow line. It holds back the answers to forms while `held` is a list, and passes a hang-up on.
let held = null;
let forms = 0;
const line = createServer((near) => {
  const far = connect(new URL(base).port, "127.0.0.1");
  near.on("data", (data) => (forms += data.toString("latin1").startsWith("POST /auth/ui/")));
  near.pipe(far);
  far.on("data", (data) => (held ? held.push(() => near.write(data)) : near.write(data)));
  for (const [one, other] of [[near, far], [far, near]]) one.on("close", () => other.destroy()).on("error", () => {});
});
await new Promise((listening) => line.listen(0, "127.0.0.1", listening));
const slowOrigin = `http://localhost:${line.address().port}`;

async function until(holds) {
  for (let waited = 0; !holds(); waited += 5) await sleep(5, assert.ok(waited < 15_000, `never: ${holds}`));
}

/** All that has happened since the last look. */
const effects = async () => [...(await mails()).map((mail) => mail.subject), ...(await events())].sort();

const isDone = async (page, form) => assert.ok(await page.says(form.done), await page.innerText("body"));

/** The page is one of ours, and not a failure of the server, and has a link or a button to go on with. */
async function leadsOn(page) {
  assert.ok(!(await page.says("on our side")) && (await page.locator("main :is(a, button):visible").count()) > 0, await page.content());
}

const values = (page, form) => Promise.all(form.typed.map((id) => page.inputValue(`#${id}`)));

/** Does `work`, and checks that it made the browser send no form. */
async function sendsNothing(page, work) {
  const sent = [];
  const note = (request) => request.method() === "POST" && request.isNavigationRequest() && sent.push(request.url());
  page.on("request", note);
  await work();
  page.off("request", note);
  assert.deepEqual(sent, []);
}

async function signInAgain(page, user) {
  if (await page.locator("#email").count()) await page.type({ email: user.email });
  if (await page.locator("#password").count()) await page.type({ password: PASSWORD }).then(() => page.send("button.primary"));
  if (user.seed) await page.type({ code: await nextCode(user.seed) }).then(() => page.send("button.primary"));
}

/** The effects of each form when it is sent once. */
const usual = {};

const HABITS = {
  async "reload and Back"(form) {
    const { page, reach } = await stage(form, NO_SCRIPT);
    await reach(page);
    for (const field of await page.locator("[name=action]").all()) offered.add(await field.getAttribute("value"));
    await effects();
    page.once("request", (request) => posted.add(new URL(request.url()).pathname).add(new URLSearchParams(request.postData()).get("action")));
    await page.send(form.button);
    await isDone(page, form);
    usual[form.name] = await effects();
    await sendsNothing(page, async () => {
      await page.reload();
      await isDone(page, form);
      for (const move of ["goBack", "goForward"]) await page[move]().then(() => leadsOn(page));
    });
    assert.deepEqual((await effects()).filter((event) => !/token_rejected/.test(event)), []);
  },

  async "double click"(form) {
    const { page, reach } = await stage(form, { ...NO_SCRIPT, origin: slowOrigin });
    await reach(page);
    await effects();
    const button = page.locator(form.button).first();
    await button.scrollIntoViewIfNeeded();
    const { x, y } = await button.boundingBox();
    [held, forms] = [[], 0];
    for (const clickCount of [1, 2]) {
      await page.mouse.click(x + 9, y + 9);
      await until(() => forms === clickCount);
    }
    const loaded = page.waitForEvent("load");
    const answers = held;
    held = null;
    for (const release of answers) release();
    await loaded;
    await isDone(page, form);
    assert.deepEqual(await effects(), usual[form.name]);
  },

  async mistake(form) {
    if (!form.mistake) return;
    const { page, reach } = await stage(form, NO_SCRIPT);
    await reach(page);
    const right = {};
    for (const field of await page.locator(`form:has(${form.button}) .field input:visible`).all()) right[await field.getAttribute("id")] = await field.inputValue();
    await page.type(form.mistake);
    const typed = await values(page, form);
    await page.send(form.button);
    await sendsNothing(page, () => page.reload());
    assert.ok(await page.locator(`#${Object.keys(form.mistake)[0]}[aria-invalid]`).isVisible());
    assert.deepEqual(await values(page, form), typed);
    for (const field of await page.locator("[type=password]").all()) assert.equal(await field.inputValue(), "");
    await page.type(right);
    await page.send(form.button);
    await isDone(page, form);
  },

  async "second tab"(form) {
    const { context, page, reach } = await stage(form, NO_SCRIPT);
    const second = await newTab(context, base);
    await reach(page);
    await reach(second);
    await second.send(form.button);
    await isDone(second, form);
    await second.close();
    await page.send(form.button);
    await leadsOn(page);
  },

  async overnight(form) {
    const { page, user, reach } = await stage(form, NO_SCRIPT);
    await reach(page);
    await wait(12 * 3600);
    await page.send(form.button);
    if (await page.says("We will then finish")) await signInAgain(page, user);
    if (!form.lapses) return isDone(page, form);
    assert.match(await page.innerText("main"), /expired/);
    await leadsOn(page);
  },

  async "signed out meanwhile"(form) {
    if (form.anonymous || form.noPassword) return;
    const { page, user, reach } = await stage(form, NO_SCRIPT);
    await reach(page);
    const typed = await values(page, form);
    await user.call("POST", "logout");
    await page.send(form.button);
    assert.ok(await page.says("Forgot password?"));
    await signInAgain(page, user);
    assert.equal(await page.says("nothing was changed"), !form.forgets);
    assert.deepEqual(await values(page, form), typed);
    if (!typed.length) return;
    await page.send(form.button);
    await isDone(page, form);
  },

  async "a scanner, then another browser"(form) {
    if (!form.link) return;
    const { page, link, reach } = await stage(form, NO_SCRIPT);
    for (const method of ["HEAD", "GET"]) assert.equal((await fetch(link, { method })).status, 200);
    const scanner = await stage({ anonymous: true }, {});
    await scanner.page.open(link);
    await reach(page);
    await page.send(form.button);
    await isDone(page, form);
    await scanner.page.reload();
    assert.ok((await scanner.page.says("This link no longer works")) && !(await scanner.page.locator("form").count()));
    await leadsOn(scanner.page);
  },
};

const failures = [];
const isWhole = more[0] === "all" && !process.env.FORMS;
// A double click is held against a single one.
const habits = more[0] === "all" ? Object.keys(HABITS) : ["reload and Back", more[0]];
const picked = process.env.FORMS ?? (more[0] === "all" ? "" : "^(sign-up|reauthenticate|totp-confirm|api-key)$");
for (const habit of habits) {
  for (const form of FORMS.filter(({ name, brief }) => name.match(picked) && (!brief || habit === habits[0]))) {
    await HABITS[habit](form).catch((error) => failures.push(`${form.name}, ${habit}: ${error.stack.slice(0, 900)}`));
    held = null;
  }
}
assert.ok(!failures.length, failures.join("\n\n"));

const isPosted = (path) => [...posted].some((sent) => new RegExp(`^${path.replace(/{\w+}/g, "[^/]+")}$`).test(sent));
if (isWhole) assert.deepEqual([...more[1].split(","), ...offered].filter((form) => !isPosted(form)), [], "forms.js lacks these");
line.close();
await finish();
