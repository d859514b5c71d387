// Looks at every form, at its error and at what follows it, and at the mails that they send: in English
// and in Arabic. With SCREENSHOTS=<folder>, it saves a picture of each, narrow and wide, light and dark.
import assert from "node:assert/strict";
import { FORMS } from "./forms.js";
import { LOOKS, audit, finish, mailbox, mails, newContext, promote } from "./rig.js";
import { stage } from "./scene.js";

/** Names, data, and the app's own sentences. */
const NOT_TRANSLATED = /\S+@\S+|http\S+|aura_\S+|user\d+|notes:\w+|Read your notes|Write notes|billing|CLI|Aura|API|QR|Idp|Chrome|Firefox|Safari|Linux|Windows|iPhone/g;

async function look(page, name, locale, looks) {
  await audit(page, `${locale}-${name}`, looks);
  if (locale === "en") return;
  const [direction, text] = await page.evaluate(() => {
    const copy = document.body.cloneNode(true);
    for (const code of copy.querySelectorAll('code, [translate="no"]')) code.remove();
    return [getComputedStyle(document.body).direction, `${document.title} ${copy.textContent}`];
  });
  assert.deepEqual([direction, text.replace(NOT_TRANSLATED, "").match(/[A-Za-z].*/g)], ["rtl", null], name);
}

for (const [locale, looks] of [["en", LOOKS.slice(0, 2)], ["ar", LOOKS.slice(2, 3)]]) {
  for (const form of FORMS.filter(({ name, brief }) => !brief && name.match(process.env.FORMS ?? ""))) {
    const { page, reach } = await stage(form, { locale });
    await reach(page);
    await look(page, form.name, locale, looks);
    await page.send(form.button);
    if (form.leaves) continue;
    // Many forms end on the account page, which others have looked at.
    if (["profile", "admin-impersonate", "admin-delete-user"].includes(form.name) || !(await page.locator("nav").count())) await look(page, `${form.name}-done`, locale, looks);
    if (form.link) await page.goBack().then(() => look(page, `${form.name}-dead`, locale, looks.slice(0, 1)));
    if (!form.mistake) continue;
    const again = await stage(form, { locale });
    await again.reach(page);
    await page.type(form.mistake);
    await page.send(form.button);
    await look(page, `${form.name}-mistake`, locale, looks.slice(0, 1));
  }

  const { page } = await stage({ prepare: promote }, { locale });
  await page.open("admin/events");
  await look(page, "admin-events", locale, looks);

  await mails();
  const reader = await (await newContext()).newPage();
  const kinds = new Map(mailbox.splice(0).map((mail) => [mail.kind, mail]));
  assert.ok(process.env.FORMS || kinds.size >= 12, [...kinds.keys()].join());
  for (const [kind, { html }] of kinds) {
    await reader.setContent(html);
    await look(reader, `mail-${kind}`, locale, looks);
  }
}
await finish();
