// A user with a browser that runs no script: it keeps cookies, follows the site's redirects and fills in forms.
export const [EMAIL, PASSWORD] = ["ada@example.com", "plum-harbour-41-kite"];

const unescape = (text) => text.replace(/&#x(\w+);/g, (_, code) => String.fromCodePoint(parseInt(code, 16))).replaceAll("&amp;", "&");

export class User {
  #cookies = new Map();

  constructor(origin) {
    this.origin = origin;
  }

  /** Leaves `url` at the page that it ends on, or at the first URL of another site. */
  async open(url, form) {
    this.url = new URL(url, this.url);
    this.html = "";
    if (this.url.origin !== this.origin) return;
    const cookie = [...this.#cookies].map((pair) => pair.join("=")).join("; ");
    const reply = await fetch(this.url, { method: form ? "POST" : "GET", body: form, headers: { cookie }, redirect: "manual" });
    for (const set of reply.headers.getSetCookie()) this.#cookies.set(...set.split(";")[0].split("="));
    if (reply.headers.has("location")) return this.open(reply.headers.get("location"));
    this.html = await reply.text();
  }

  follow(text) {
    return this.open(unescape(this.html.match(new RegExp(`href="([^"]*${text}[^"]*)"`))[1]));
  }

  /** Sends the page's first form. */
  send(fields) {
    const [, tag, inside] = this.html.match(/<form([^>]*)>(.*?)<\/form>/s);
    const hidden = [...inside.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)].map(([, name, value]) => [name, unescape(value)]);
    return this.open(unescape(tag.match(/action="([^"]*)"/)?.[1] ?? ""), new URLSearchParams([...hidden, ...Object.entries(fields)]));
  }

  /** From the sign-in page. */
  async signUp() {
    await this.follow("sign-up");
    await this.send({ name: "Ada", email: EMAIL, new_password: PASSWORD });
  }
}
