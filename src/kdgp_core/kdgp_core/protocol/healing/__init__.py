"""What makes sensors agree after a fault: history, repair and state transfer."""
