"""From events to the lives of parts, and from lives to models."""
