// Draws one view of an auction (see view.py). Names and amounts arrive as strings, and go in as text only.
"use strict";

const byId = (id) => document.getElementById(id);

function element(tag, className, text) {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

// The clocks stay in the page from one view to the next, so that their hands can turn.
function drawClocks(clocks) {
  const row = byId("clocks");
  clocks.forEach((clock, position) => {
    if (!row.children[position]) row.append(byId("clock").content.firstElementChild.cloneNode(true));
    const tile = row.children[position];
    tile.style.setProperty("--dial", clock.dial);
    tile.style.setProperty("--colour", clock.colour);
    tile.classList.toggle("up", clock.move > 0);
    tile.classList.toggle("down", clock.move < 0);
    tile.classList.toggle("long", clock.price.length > 10);
    tile.title = clock.name;
    for (const part of ["name", "price", "note"]) tile.querySelector(`.${part}`).textContent = clock[part];
  });
}

function drawAgents(agents) {
  byId("agents").hidden = !agents.length;
  const items = agents.map(({ name, state, detail }) => {
    const item = document.createElement("li");
    item.append(element("bdi", "name", name), element("span", `pill ${state}`, state));
    if (detail) item.append(element("span", "aside", detail));
    return item;
  });
  byId("agents").querySelector("ul").replaceChildren(...items);
}

async function drawBoard(view) {
  drawClocks(view.clocks);
  drawAgents(view.agents);
  byId("thinned").textContent = view.thinned;
  const figures = Object.entries(view.figures);
  // All places must be laid out before any chart measures its own.
  for (const [id] of figures) byId(id).parentElement.hidden = false;
  const config = { displayModeBar: false, responsive: true };
  await Promise.all(figures.map(([id, { data, layout }]) => Plotly.react(id, data, layout, config)));
}
