import { once } from "node:events";
import { createServer } from "node:http";

import { test as base } from "./fixtures.js";

export const test = base.extend({
  /** Opens HTML from another origin, with the one script tag. A form that is posted there shows "Posted". */
  openPlain: async ({ page, server }, use) => {
    let html = "";
    const site = createServer((request, response) => {
      response.setHeader("content-type", "text/html; charset=utf-8");
      response.end(request.method === "POST" ? "Posted" : html);
    }).listen(0, "127.0.0.1");
    await once(site, "listening");
    await use(async (body, { waits = true } = {}) => {
      html = `<!DOCTYPE html><script type="module" src="${server.url}/-/form-watcher.js"></script>${body}`;
      await page.goto(`http://127.0.0.1:${site.address().port}/`);
      if (waits) await page.waitForFunction(() => window.ValidationRuleLoader);
    });
    site.closeAllConnections();
    site.close();
  },
});
