// Sends the page's requests to the server. requests.py lists them.

const problem = document.getElementById("problem");
let last = Promise.resolve();

export function showProblem(text) {
  problem.textContent = text;
  problem.hidden = !text;
  if (text) problem.scrollIntoView({block: "nearest"});
}

async function post(path, type, body) {
  try {
    const reply = await fetch(path, {method: "POST", headers: {"Content-Type": type}, body});
    if (!reply.ok) showProblem(await reply.text());
  } catch {
    // The server has gone, which the page learns from its stream of events.
  }
}

// Each request waits for the one before it. Otherwise a button's release could overtake its press.
export function request(type, fields = {}) {
  last = last.then(() => post("/request", "application/json", JSON.stringify({type, ...fields})));
}

export function sendFile(file) {
  return post(`/file?name=${encodeURIComponent(file.name)}`, "application/octet-stream", file);
}
