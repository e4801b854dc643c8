// Follows the server's stream of views. Each is complete, so only the newest is drawn.
"use strict";

const views = new EventSource(document.currentScript.dataset.views);
let newest = null;

function showState(state) {
  Object.assign(byId("state"), { textContent: state, className: `pill ${state}` });
}

async function draw() {
  const view = newest;
  newest = null;
  byId("round").textContent = view.round;
  byId("headline").textContent = view.headline;
  byId("headline").parentElement.classList.toggle("failed", view.state === "failed");
  if (view.outcome) {
    // The server's template has escaped every name in it.
    byId("outcome").innerHTML = view.outcome;
    makeTablesSearchable();
  }
  await drawBoard(view);
  if (view.state !== "running" || views.readyState === EventSource.OPEN) showState(view.state);
}

views.onmessage = ({ data }) => {
  if (!newest) requestAnimationFrame(draw);
  newest = JSON.parse(data);
  if (newest.state !== "running") views.close();
};
views.onerror = () => showState(views.readyState === EventSource.CLOSED ? "disconnected" : "reconnecting");
