// Starts the page, and keeps it in step with the files on disk.

import { Embedded, Refusal, Server } from "./backend.js";
import { enableCommands } from "./commands.js";
import { notify, wordsOf } from "./dom.js";
import { Explorer } from "./explorer.js";
import { enableSearch } from "./search.js";

/** How often the server is asked whether a file has changed, in milliseconds. */
const POLL = 400;

window.addEventListener("unhandledrejection", (event) => {
  // A view that was replaced is about to leave the page.
  if (event.reason instanceof Refusal) event.preventDefault();
  if (!(event.reason instanceof Refusal && event.reason.isStale)) notify(wordsOf(event.reason));
});

async function start() {
  const data = document.getElementById("data")?.textContent;
  const backend = data ? new Embedded(JSON.parse(data)) : new Server();
  document.body.classList.toggle("fixed", backend instanceof Embedded);
  const explorer = new Explorer(backend, await backend.view(false));
  enableCommands(explorer);
  enableSearch(explorer);
  await explorer.start();
  // In a notebook, taking the focus would scroll to the page.
  if (window.top === window) document.getElementById("tree")?.focus();
  while (explorer.server) {
    await new Promise((resolve) => setTimeout(resolve, POLL));
    await explorer.change("poll").catch(() => notify("bx explore has ended, or does not answer."));
  }
}

start();
