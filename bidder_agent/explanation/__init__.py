"""Why a bidder got what it did, worked out for its owner alone. No I/O."""
