"""Messages to and from the agent's own types, and the connections that carry them."""
