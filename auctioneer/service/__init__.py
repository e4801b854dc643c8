"""The long-lived auctioneer: its gRPC API, its data folder, and a process for each auction that runs."""
