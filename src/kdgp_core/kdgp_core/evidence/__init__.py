"""What was measured where, kept apart from any model so that a new one applies to all of it."""
