"""Files, Kafka and telematics: each turns its source into events."""
