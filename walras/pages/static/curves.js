// One good's card: its clock, and what is wanted against what is offered as its price moves (see curves.py).
"use strict";

const INK = "#1d2433";
const place = (exact) => Number(exact.replaceAll(",", ""));
const capital = (word) => word[0].toUpperCase() + word.slice(1);

// The ring is the smaller of the two quantities as a share of the larger. It closes as the market clears.
function drawClock(clock, curve, at, view, stopped) {
  const [wanted, offered, price] = [curve.wanted[at], curve.offered[at], curve.prices[at]];
  const sides = [wanted ?? "0", offered].map(place);
  clock.style.setProperty("--dial", Math.min(...sides) / Math.max(...sides) || 0);
  clock.style.setProperty("--colour", curve.colour);
  clock.classList.toggle("up", !stopped && curve.moves[at] > 0);
  clock.classList.toggle("down", !stopped && curve.moves[at] < 0);
  clock.classList.toggle("long", price.length > 13);
  const note = `${wanted ? `${wanted} ${view.words.bid}, ` : ""}${offered} ${view.words.supplied}`;
  clock.title = `${curve.name}: ${note}`;
  for (const [part, text] of Object.entries({ name: curve.name, price, note })) {
    clock.querySelector(`.${part}`).textContent = text;
  }
}

function stairs(units, prices, word, line, more) {
  return {
    x: units.map(place),
    y: prices.map(place),
    text: units.map((quantity, at) => `${quantity} ${word} at ${prices[at]}`),
    hovertemplate: "%{text}<extra></extra>",
    name: capital(word),
    mode: "lines",
    line: { shape: "vh", ...line },
    ...more,
  };
}

// The axes fit the whole auction, so that they stand still in a replay.
function axis(numbers, title, below) {
  const [low, high] = [Math.min(...numbers), Math.max(...numbers)];
  const margin = (high - low || Math.abs(high) || 1) * (below < 1 ? 0.06 : 0.14);
  const whole = high - low + margin < 7 && numbers.every(Number.isInteger) && high < 1e6;
  return { title: { text: title, standoff: 6, font: { size: 12 } }, range: [low - margin * below, high + margin], ...(whole && { dtick: 1 }) };
}

// Prices often go a long way before anyone minds. That part is left off, so that the rest has room.
function pricesThatMatter({ prices, wanted, offered, supply }) {
  const first = prices.findIndex((_, at) => wanted[at] !== wanted[0] || offered[at] !== offered[0]);
  const [all, later] = [prices, prices.slice(Math.max(first, 0))].map((some) => some.map(place));
  const steps = supply?.prices.length > 2 ? supply.prices.map(place) : [];
  return [...(new Set(later).size > 1 ? later : all), ...steps];
}

function drawCurve(card, curve, view, round, stopped) {
  const at = Math.max(0, curve.rounds.findLastIndex((number) => number <= round));
  drawClock(card.querySelector(".clock"), curve, at, view, stopped);
  const soFar = (column) => column.slice(0, at + 1);
  const supply = curve.supply ?? { units: curve.offered, prices: curve.prices };
  const x = axis([0, ...curve.wanted.map(place), ...supply.units.map(place)], "Units", 0.3);
  const y = axis(pricesThatMatter(curve), "Price", 1);

  const dashes = { color: INK, width: 1.5, dash: "5px,4px" };
  const offered = curve.supply
    ? stairs(supply.units, supply.prices, view.words.supplied, dashes)
    : stairs(soFar(curve.offered), soFar(curve.prices), view.words.supplied, dashes);
  if (curve.supply) {
    offered.x.push(offered.x.at(-1));
    offered.y.push(y.range[view.sign > 0 ? 1 : 0]);
  }
  const wanted = stairs(soFar(curve.wanted), soFar(curve.prices), view.words.bid, { color: curve.colour, width: 2.5 });
  const now = stairs(curve.wanted.slice(at, at + 1), [curve.prices[at]], view.words.bid, {}, {
    mode: "markers",
    y: [Math.min(Math.max(place(curve.prices[at]), y.range[0]), y.range[1])],
    cliponaxis: false,
    showlegend: false,
    marker: { size: 11, color: curve.colour, line: { color: "white", width: 2 } },
  });
  const layout = structuredClone(view.layout);
  Object.assign(layout.xaxis, x, { nticks: 6 });
  Object.assign(layout.yaxis, y);
  return plot(card.querySelector(".chart"), [wanted, offered, now], { ...layout, showlegend: true });
}
