"""What `policies` exports beyond its types: the edge at which input from Python is checked."""
