"""The sensor as a state machine, and the parts of its protocol."""
