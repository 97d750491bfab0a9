"""Names and quality of service of the topics."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# The protocol repairs its own losses, and a reliable writer would stall on a bad link.
H_R_QOS = QoSProfile(depth=64, reliability=ReliabilityPolicy.BEST_EFFORT)
MEASUREMENT_QOS = QoSProfile(depth=64)
# Only the newest pose matters, and best effort matches every kind of publisher.
ODOMETRY_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# For `map`, `status`, `truth` and RViz topics: a late subscriber gets the latest message.
LATCHED_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def sibling_topic(namespace: str, sensor: int, topic: str) -> str:
    """Return the name of another sensor's topic, from within a sensor's namespace."""
    return f"{namespace.rpartition('/')[0]}/sensor_{sensor}/{topic}"
