// Gives each long table a search box and a way to see more. Its rows are all in the page, most of them hidden.
"use strict";

function makeSearchable(section) {
  const rows = [...section.querySelectorAll("tbody tr")];
  const first = rows.findIndex((row) => row.hidden);
  if (first < 0) return;
  const search = Object.assign(document.createElement("input"), {
    type: "search",
    placeholder: "Find a name",
    ariaLabel: "Find a name",
  });
  const tally = element("span", "aside", "");
  const more = element("button", "", "Show more");
  const footer = element("footer", "", "");
  footer.append(tally, more);
  section.prepend(search);
  section.querySelector(".scroll").after(footer);

  let limit = first;
  let names;
  function show() {
    const wanted = search.value.trim().toLowerCase();
    if (wanted) names ??= rows.map((row) => [...row.querySelectorAll("bdi")].map((n) => n.textContent.toLowerCase()));
    let found = 0;
    rows.forEach((row, position) => {
      const matches = !wanted || names[position].some((name) => name.includes(wanted));
      const hidden = !matches || ++found > limit;
      if (row.hidden !== hidden) row.hidden = hidden;
    });
    tally.textContent = `${Math.min(limit, found).toLocaleString("en")} of ${found.toLocaleString("en")}`;
    more.hidden = found <= limit;
  }
  search.addEventListener("input", () => {
    limit = first;
    show();
  });
  more.addEventListener("click", () => {
    limit *= 5;
    show();
  });
  show();
}

function makeTablesSearchable() {
  document.querySelectorAll(".rows").forEach(makeSearchable);
}
