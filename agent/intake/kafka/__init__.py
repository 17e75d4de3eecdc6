"""Kafka: the producer, the Faust worker, and the topics between them."""
