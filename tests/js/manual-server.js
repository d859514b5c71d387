// Starts `xtask docs --serve`, whose path is the script's argument, with these variables and no other key.
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";

export async function serveManual(variables) {
  const none = { OPENROUTER_API_KEY: "", AURA_DOCS_AI_URL: "", AURA_DOCS_AI_KEY: "", AURA_DOCS_AI_MODEL: "" };
  const env = { ...process.env, ...none, ...variables };
  const server = spawn(process.argv[2], ["docs", "--serve", "0"], { env, stdio: ["ignore", "pipe", "inherit"] });
  const stop = () => server.kill();
  process.on("exit", stop);
  for await (const line of createInterface(server.stdout)) {
    if (line.startsWith("Open ")) return { origin: line.slice(5), stop };
  }
  throw new Error("the manual's server did not start");
}
