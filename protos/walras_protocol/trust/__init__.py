"""What both sides of trust.proto must work out alike: the signed sale, masked totals, and the joint lottery."""
