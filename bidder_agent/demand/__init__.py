"""The demand sets and windows of each kind of valuation. No protobuf and no I/O."""
