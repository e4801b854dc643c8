"""The conversation with the agents: what to ask, the checks on answers, and faults. No I/O and no clock."""
