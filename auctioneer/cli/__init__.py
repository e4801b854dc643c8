"""The `walras auctioneer` command, and how results reach a terminal or a spreadsheet."""
