"""The broad phase: what may come near while the points move in straight lines."""
