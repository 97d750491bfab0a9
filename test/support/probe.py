"""A node from which a test watches and drives other processes."""

import contextlib
import signal
import subprocess
import time
from collections import defaultdict

import rclpy
from rclpy.executors import SingleThreadedExecutor
from std_srvs.srv import Trigger

PATIENCE = 120
ASK_AGAIN_AFTER = 5


class Probe:
    def __init__(self, node, executor, folder):
        self.node, self._executor, self._folder = node, executor, folder
        self.heard = defaultdict(list)
        self.children, self.to_kill = [], []  # the other children must end on SIGTERM

    def start(self, process):
        command = process.command(process.write_parameters(self._folder))
        self.children.append(subprocess.Popen(command))
        return self.children[-1]

    def listen(self, kind, topic, qos=100):
        """Return the list that the topic's messages are added to."""
        self.node.create_subscription(kind, topic, self.heard[topic].append, qos)
        return self.heard[topic]

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "gave up waiting"
            assert not any(child.poll() for child in self.children), "a process failed"
            self._executor.spin_once(timeout_sec=0.05)

    def more(self, messages, count=1):
        """Wait for `count` more messages, and return them."""
        start = len(messages)
        self.until(lambda: len(messages) >= start + count)
        return messages[start:]

    def call(self, kind, service, **fields):
        return ask(self.node.create_client(kind, service), kind.Request(**fields), self.until)

    def trigger(self, service):
        response = self.call(Trigger, service)
        assert response.success, response.message


def ask(client, request, until):
    """Return a service's answer to a request that is safe to repeat.

    A server that has not yet discovered a new client drops its answer, so this asks again.
    """
    until(client.service_is_ready)
    replies, next_try = [], 0

    def answered():
        nonlocal next_try
        if any(reply.done() for reply in replies):
            return True
        if time.monotonic() > next_try:
            replies.append(client.call_async(request))
            next_try = time.monotonic() + ASK_AGAIN_AFTER
        return False

    until(answered)
    return next(reply.result() for reply in replies if reply.done())


@contextlib.contextmanager
def probing(folder):
    context = rclpy.Context()
    context.init()
    node = rclpy.create_node("probe", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    probe = Probe(node, executor, folder)
    try:
        yield probe
    finally:
        # First, since Fast DDS can deadlock in a process whose peers are leaving.
        node.destroy_node()
        context.try_shutdown()
        for child in probe.children:
            child.send_signal(signal.SIGKILL if child in probe.to_kill else signal.SIGTERM)
        for child in probe.children:
            try:
                child.wait(20)
            finally:
                child.kill()


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9
