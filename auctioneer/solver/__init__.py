"""The paper's mathematics, on the model's own types. No protobuf and no I/O."""
