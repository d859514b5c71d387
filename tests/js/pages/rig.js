// What the scripts in this folder share. Each is run as: script APP_ORIGIN SIDE_ORIGIN [MORE...]
// The side origin serves the new mails at /mail and the new events at /events, moves the app's
// clock at /wait/<seconds>, and makes an admin at /promote/<email>.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import axe from "axe-core";
import { launch } from "../browser.js";

export const [base, side, ...more] = process.argv.slice(2);
export const [PASSWORD, NEW_PASSWORD] = ["plum-harbour-41-kite", "quince-lantern-77-reed"];
export const FIREFOX = "Mozilla/5.0 (Windows NT 10.0; rv:140.0) Gecko/20100101 Firefox/140.0";
export const browser = await launch();

/** Every mail so far. */
export const mailbox = [];
export async function mails() {
  const fresh = await (await fetch(`${side}/mail`)).json();
  mailbox.push(...fresh);
  return fresh;
}
export const mail = async () => (await mails()).findLast((it) => it.link ?? it.code);
export const events = async () => (await fetch(`${side}/events`)).json();
export const promote = (user) => fetch(`${side}/promote/${user.email}`);
export const wait = async (seconds) => (await fetch(`${side}/wait/${seconds}`)).text();
export const nextCode = async (seed) => execFileSync("oathtool", ["--totp", "-b", "--now", `@${await wait(30)}`, seed]).toString().trim();

const complaints = [];

/** A browser of its own, with no cookies. */
export async function newContext(options) {
  const context = await browser.newContext(options);
  context.setDefaultTimeout(15_000);
  context.on("dialog", () => complaints.push("a script ran"));
  context.on("weberror", (thrown) => complaints.push(String(thrown.error())));
  context.on("console", (line) => line.text().includes("Content Security Policy") && complaints.push(line.text()));
  context.on("request", (request) => /^(data:|http:\/\/(localhost|127\.0\.0\.1):)/.test(request.url()) || complaints.push(request.url()));
  return context;
}

export const LOOKS = [[320, "dark"], [1100, "light"], [320, "light"], [1100, "dark"]];

/** Checks the page as it stands with axe and for overflow, at each width and in each theme. */
export async function audit(page, name, looks = LOOKS.slice(0, 2)) {
  await page.waitForLoadState();
  await page.evaluate(axe.source);
  for (const [width, colorScheme] of process.env.SCREENSHOTS ? LOOKS : looks) {
    await page.setViewportSize({ width, height: 640 });
    await page.emulateMedia({ colorScheme });
    const { violations } = await page.evaluate(() => axe.run({ preload: false, resultTypes: ["violations"] }));
    assert.deepEqual(violations.map((found) => `${name}: ${found.id} ${found.nodes[0].html}`), []);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${name} overflows`);
    const fullPage = !(await page.locator(":popover-open").count());
    if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}-${width}-${colorScheme}.png`, fullPage, caret: "initial" });
  }
}

export async function finish() {
  assert.deepEqual(complaints, []);
  await browser.close();
}
