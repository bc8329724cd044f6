// Asking the server.

const LOST = "symdemog is not answering. Start it again with “symdemog serve”. What you typed is still here.";

async function* lines(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    const whole = (rest + read.value).split("\n");
    rest = whole.pop();
    yield* whole;
  }
  if (rest) yield rest;
}

// The events of a task. Unless it is stopped by `signal`, they include "done" or an error.
export async function* events(task, order, signal) {
  let ended = false;
  try {
    const headers = { "content-type": "application/json" };
    const response = await fetch(`task/${task}`, { method: "POST", headers, body: JSON.stringify(order), signal });
    for await (const line of lines(response)) {
      if (signal?.aborted) return;
      const event = JSON.parse(line);
      ended ||= ["done", "error"].includes(event.kind);
      yield event;
    }
  } catch {
    // A connection that was lost is reported below, as is one that was closed too soon.
  }
  if (!ended && !signal?.aborted) yield { kind: "error", text: LOST };
}

// Makes `work` run once at a time. Calls that come meanwhile are answered together, by one more run.
export function oneAtATime(work) {
  let last = Promise.resolve();
  let waiting = false;
  return () => {
    if (!waiting) {
      waiting = true;
      const run = () => {
        waiting = false;
        return work();
      };
      last = last.then(run, run);
    }
    return last;
  };
}
