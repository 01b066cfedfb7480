// Requests a second: beside the peers, and as the table grows.
import assert from "node:assert/strict";

import { bakehouse, django, pocketBase } from "./servers.js";
import { heading, json, median, megabytes, rate, row, run, whole } from "./tools.js";

const [POSTS, RUNS, SECONDS] = [100_000, 3, 3];
const NEW_POST = { title: "A new post", body: "x".repeat(170), status: "draft", views: 0 };
const fields = ({ title, body, status, views }) => ({ title, body, status, views });

/** The median rate of each. They take turns, after a second's warming. */
async function rates(...targets) {
  const runs = targets.map(() => []);
  for (const seconds of [1, ...Array(RUNS).fill(SECONDS)]) {
    for (const [index, target] of targets.entries()) {
      runs[index].push(await rate(target, seconds));
      // It may still be at work on requests that wrk has left.
      await (await fetch(target.url, { headers: target.headers })).arrayBuffer();
    }
  }
  return runs.map((figures) => median(figures.slice(1)));
}

async function compare(name, wanted, ours, theirs) {
  const [own, peer] = await rates(ours, theirs);
  row(name, whole(own), whole(peer), `${(own / peer).toFixed(1)}×`, `${wanted}×`);
}

export async function requests() {
  const [ours, pocket, admin] = [await bakehouse(POSTS), await pocketBase(POSTS), await django(POSTS)];
  const own = (rest, body) => ({ url: `${ours.url}/api/posts${rest}`, headers: ours.headers, body });
  const peer = (rest, body) => ({ url: `${pocket.url}${rest}`, headers: pocket.headers, body });
  const answer = ({ url, headers, body }) => json(url, headers, body ? "POST" : "GET", body);
  const filter = (text) => `?perPage=30&filter=${encodeURIComponent(text)}`;
  heading("Scenario", "Bakehouse", "The peer", "Ratio", "Aim");

  const one = [own("/50000"), peer("/000000000050000")];
  assert.deepEqual(fields((await answer(one[0])).data), fields(await answer(one[1])));
  await compare("Get one record", 2, ...one);
  for (const [name, wanted, total, ...pair] of [
    ["List 30, no total", 4, null, own("?limit=30&count=false"), peer("?perPage=30&skipTotal=1")],
    ["List 30 with total", 10, POSTS, own("?limit=30"), peer("?perPage=30")],
    ["Filter and sort by the index", 4, null, own("?limit=30&count=false&filter[status]=draft&sort=-views"), peer(`${filter("status='draft'")}&sort=-views&skipTotal=1`)],
    ["Substring search with total", 5, POSTS / 100, own("?limit=30&search=cardamom"), peer(filter("title~'cardamom'||body~'cardamom'||status~'cardamom'"))],
  ]) {
    const [{ data, pagination }, { items, totalItems }] = await Promise.all(pair.map(answer));
    assert.deepEqual([data.length, data.map(fields), pagination.count, totalItems], [30, items.map(fields), total, total ?? -1]);
    await compare(name, wanted, ...pair);
  }

  const pages = [{ url: `${ours.url}/admin/data/posts?limit=30`, headers: ours.browser }, { url: `${admin.url}/admin/auth/post/`, headers: admin.headers }];
  for (const { url, headers } of pages) {
    const html = await (await fetch(url, { headers })).text();
    assert(html.includes(">Post 30<") && !html.includes(">Post 31<") && /100,?000/.test(html), url);
  }
  await compare("Admin list page, 30 rows", 25, ...pages);

  // Last, since it makes the tables differ.
  const creates = [own("", NEW_POST), peer("", NEW_POST)];
  assert.deepEqual([fields((await answer(creates[0])).data), fields(await answer(creates[1]))], [NEW_POST, NEW_POST]);
  await compare("Create, ours with its history row", 2, ...creates);
  const unnoted = `SELECT count(*) - ${POSTS} - (SELECT count(*) FROM bh_history WHERE entity = 'posts') FROM posts`;
  assert.equal(run(ours.folder, "sqlite3", ["posts.db", unnoted]), "0\n");
  console.log(`\nPeak memory: ${megabytes(ours.child, "VmHWM")} MB, and PocketBase's ${megabytes(pocket.child, "VmHWM")} MB.`);
}

export async function scale() {
  const sites = [];
  for (const count of [POSTS, 10 * POSTS]) {
    const site = await bakehouse(count);
    const { pagination } = await json(`${site.url}/api/posts?limit=1000&count=false&page=${count / 2000}`, site.headers);
    sites.push({ ...site, middle: count / 2, cursor: pagination.next_cursor });
  }
  heading("Scenario", "100,000 rows", "1,000,000 rows");
  for (const [name, rest, body] of [
    ["Get one record, a second", (site) => `/${site.middle}`],
    ["A cursor page from the middle, a second", (site) => `?limit=30&count=false&cursor=${site.cursor}`],
    ["Create, a second", () => "", NEW_POST],
  ]) {
    row(name, ...(await rates(...sites.map((site) => ({ url: `${site.url}/api/posts${rest(site)}`, headers: site.headers, body })))).map(whole));
  }
  for (const [name, query] of [["The list page, ms", ""], ["The list page with a search, ms", "?search=cardamom"]]) {
    const times = sites.map(() => []);
    for (let turn = 0; turn < 10; turn++) {
      const [site, started] = [sites[turn % 2], performance.now()];
      assert.match(await (await fetch(`${site.url}/admin/data/posts${query}`, { headers: site.browser })).text(), />Post \d+</);
      times[turn % 2].push(performance.now() - started);
    }
    row(name, ...times.map(median).map(whole));
  }
}
