"""What an agent checks for itself, so that it need not believe the auctioneer.

`published` holds the auction to the file that was published, `prices` holds each query to what has been proved, and
`mixes` is this agent's own part in a proof. Nothing else decides whether a guarded agent answers.
"""
