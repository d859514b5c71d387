import { execFileSync } from "node:child_process";
import { chromium } from "playwright-core";

// The headless shell is the same engine without the windows, and takes far less processor time.
const installed = () => execFileSync("sh", ["-c", "command -v chromium-headless-shell || command -v chromium"]);
const executablePath = process.env.CHROMIUM ?? installed().toString().trim();

export const launch = () => chromium.launch({ executablePath });
