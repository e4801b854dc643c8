"""Messages to and from the model's types, and the connections that carry them."""
