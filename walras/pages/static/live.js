// Follows the server's stream of views. Each is complete, so only the newest is drawn.
"use strict";

const views = new EventSource(document.currentScript.dataset.views);
// A simulation is over in a moment, so its page replays it from the start.
let replayDue = "replay" in document.currentScript.dataset;
let newest = null;

function showState(state) {
  Object.assign(byId("state"), { textContent: state, className: `pill ${state}` });
}

async function draw() {
  const next = newest;
  newest = null;
  const kind = next.state === "running" ? "warning" : next.state;
  Object.assign(byId("notice"), { textContent: next.notice, hidden: !next.notice, className: `banner ${kind}` });
  if (next.outcome) {
    // The server's templates have escaped every name in these.
    byId("outcome").innerHTML = next.outcome;
    byId("bound").innerHTML = next.updates;
    makeTablesSearchable();
  }
  if (replayDue && next.steps.length) {
    replayDue = false;
    if (!matchMedia("(prefers-reduced-motion)").matches) replay();
  }
  await drawBoard(next);
  if (next.state !== "running" || views.readyState === EventSource.OPEN) showState(next.state);
}

views.onmessage = ({ data }) => {
  if (!newest) requestAnimationFrame(draw);
  newest = JSON.parse(data);
  if (newest.state !== "running") views.close();
};
views.onerror = () => showState(views.readyState === EventSource.CLOSED ? "disconnected" : "reconnecting");
