// Draws the one view that a report holds.
"use strict";

makeTablesSearchable();
drawBoard(JSON.parse(byId("view").textContent));
