"""What all kdgp nodes share: parameters, topics, messages and the main loop."""
