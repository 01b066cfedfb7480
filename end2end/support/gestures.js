// What hurried people and bad networks do.
import { once } from "node:events";
import net from "node:net";

const GAP = 150;

/** Two clicks on one spot, as far apart as a person makes them. The second lands on whatever is there by then. */
export async function doubleClick(locator) {
  await locator.click({ trial: true });
  const { x, y, width, height } = await locator.boundingBox();
  const session = await locator.page().context().newCDPSession(locator.page());
  const spot = { x: x + width / 2, y: y + height / 2, button: "left" };
  // The clicks carry their own times, which a busy machine cannot stretch.
  const start = Date.now();
  const click = async (clickCount, time) => {
    for (const type of ["mousePressed", "mouseReleased"]) {
      await session.send("Input.dispatchMouseEvent", { ...spot, type, clickCount, timestamp: time / 1000 });
    }
  };
  await click(1, start);
  await new Promise((resolve) => setTimeout(resolve, GAP));
  await click(2, start + GAP);
}

/** A proxy in front of a server, which can lose the replies to form posts after the server has acted on them. */
export class Network {
  dropsReplies = false;
  posts = 0;
  dropped = 0;
  #sockets = new Set();

  async start(server) {
    this.proxy = net.createServer((browser) => this.#connect(browser, new URL(server.url).port)).listen(0, "127.0.0.1");
    await once(this.proxy, "listening");
    // Security keys need a host name.
    this.url = `http://localhost:${this.proxy.address().port}`;
  }

  #connect(browser, port) {
    const server = net.connect(port, "127.0.0.1");
    let isDoomed = false;
    browser.on("data", (bytes) => {
      if (bytes.toString("latin1", 0, 11) === "POST /admin") {
        this.posts += 1;
        isDoomed = this.dropsReplies;
      }
      server.write(bytes);
    });
    server.on("data", (bytes) => {
      if (!isDoomed) return browser.write(bytes);
      this.dropped += 1;
      server.destroy();
    });
    for (const [socket, other] of [[browser, server], [server, browser]]) {
      this.#sockets.add(socket);
      socket.on("error", () => {}).on("close", () => other.end());
    }
  }

  stop() {
    this.proxy.close();
    this.#sockets.forEach((socket) => socket.destroy());
  }
}
