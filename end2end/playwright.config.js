import { defineConfig } from "@playwright/test";

import { launchOptions } from "./support/programs.js";

export default defineConfig({
  testDir: "tests",
  fullyParallel: true,
  workers: 2,
  forbidOnly: Boolean(process.env.CI),
  timeout: 120_000,
  expect: { timeout: 15_000 },
  // The tutorial compiles for minutes, which would starve the other tests.
  projects: [
    { name: "pages", testIgnore: "tutorial.spec.js" },
    { name: "tutorial", testMatch: "tutorial.spec.js", dependencies: ["pages"] },
  ],
  reporter: "list",
  use: { launchOptions, viewport: { width: 1280, height: 800 }, actionTimeout: 15_000, screenshot: "only-on-failure" },
});
