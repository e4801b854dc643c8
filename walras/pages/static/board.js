// Draws a view of an auction (see view.py) at any of its rounds, and replays it. Names and amounts go in as text only.
"use strict";

const MILLISECONDS_A_STEP = 500;
const MAX_STEPS = 60;

const byId = (id) => document.getElementById(id);
const plot = (chart, data, layout) => Plotly.react(chart, data, layout, { displayModeBar: false, responsive: true });

let view = null;
let round = Infinity; // The round that shows. Infinity follows the latest.
let playing = null;

function element(tag, className, text) {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

function position() {
  return Math.max(0, view.steps.findLastIndex((step) => step.number <= round));
}

function drawAgents() {
  byId("agents").hidden = !view.agents.length;
  const items = view.agents.map(({ name, state, detail }) => {
    const item = document.createElement("li");
    item.append(element("bdi", "name", name), element("span", `pill ${state}`, state));
    if (detail) item.append(element("span", "aside", detail));
    return item;
  });
  byId("agents").querySelector("ul").replaceChildren(...items);
}

// With many goods there is one card, for the good that the reader has picked, or else one whose demand changed most.
function shownCurves() {
  const picker = byId("picker");
  if (!picker) return view.curves;
  if (!picker.list.options.length) picker.list.append(...view.curves.map(({ name }) => new Option(name)));
  const typed = picker.value.trim().toLowerCase();
  const names = view.curves.map(({ name }) => name.toLowerCase());
  const variety = (curve) => new Set(curve.wanted).size;
  if (!typed) return [view.curves.reduce((most, curve) => (variety(curve) > variety(most) ? curve : most))];
  const found = names.includes(typed) ? names.indexOf(typed) : names.findIndex((name) => name.includes(typed));
  picker.setCustomValidity(found < 0 ? "No good that is drawn has this name." : "");
  return [view.curves[Math.max(0, found)]];
}

// Rounds still to come are veiled and not left out, so that no axis moves.
function drawFigure([id, { data, layout }], number, latest) {
  if (!byId(id).closest("details:not([open])")) {
    const veil = { type: "rect", yref: "paper", y0: 0, y1: 1, fillcolor: "white", opacity: 0.85, line: { width: 0 } };
    const shapes = layout.meta && !latest ? [{ ...veil, x0: number + 0.02, x1: layout.xaxis.range[1] }] : [];
    return plot(byId(id), data, { ...structuredClone(layout), shapes });
  }
}

async function drawRound() {
  const at = position();
  const step = view.steps[at];
  const latest = at === view.steps.length - 1;
  const running = view.state === "running";
  byId("round").textContent = latest ? step.round : `${step.round} of ${view.steps.at(-1).number.toLocaleString("en")}`;
  byId("headline").textContent = byId("headline").title = step.headline;
  byId("play").textContent = playing || (running && round === Infinity) ? "Pause" : latest && !running ? "Replay" : "Play";
  Object.assign(byId("slider"), { max: view.steps.length - 1, value: at, ariaValueText: step.round });
  byId("clocks")?.querySelectorAll("dt + dd").forEach((price, which) => (price.textContent = step.clocks[which].price));

  const figures = Object.entries(view.figures);
  // All places must be laid out before any chart measures its own.
  for (const [id] of figures) byId(id).parentElement.hidden = false;
  const cards = document.querySelectorAll(".good");
  await Promise.all([
    ...shownCurves().map((curve, which) => drawCurve(cards[which], curve, view, step.number, latest && !running)),
    ...figures.map((figure) => drawFigure(figure, step.number, latest)),
  ]);
}

function stopPlaying() {
  clearTimeout(playing);
  playing = null;
}

// Each step waits for the one before to be drawn, so a slow machine stays responsive.
function play() {
  const timer = (playing = setTimeout(async () => {
    const next = position() + Math.ceil(view.steps.length / MAX_STEPS);
    round = next < view.steps.length - 1 ? view.steps[next].number : Infinity;
    if (round === Infinity) stopPlaying();
    await drawRound();
    if (playing === timer) play();
  }, MILLISECONDS_A_STEP));
}

function replay() {
  round = 0;
  play();
}

async function drawBoard(newest) {
  view = newest;
  byId("pictures").hidden = byId("theory").hidden = !view.steps.length;
  byId("thinned").textContent = view.thinned;
  drawAgents();
  if (view.steps.length) await drawRound();
}

byId("play").addEventListener("click", ({ target }) => {
  if (target.textContent === "Pause") {
    stopPlaying();
    round = view.steps[position()].number;
  } else if (target.textContent === "Replay") replay();
  else play();
  drawRound();
});
byId("slider").addEventListener("input", ({ target }) => {
  stopPlaying();
  round = view.steps[target.valueAsNumber].number;
  drawRound();
});
byId("picker")?.addEventListener("input", drawRound);
byId("theory").addEventListener("toggle", drawRound);
