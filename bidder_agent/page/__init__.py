"""The private page of an agent's owner. It is loaded only when it is asked for."""
