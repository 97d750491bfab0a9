"""The services `predict` and `predict_each`."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from kdgp_msgs.srv import Predict, PredictEach
from rclpy.node import Node

from kdgp_core.arrays import Floats, as_points, as_values
from kdgp_core.errors import InputError
from kdgp_core.estimator import Estimate
from kdgp_node.worker import Worker
from kdgp_ros.convert import doubles

Predictor = Callable[[Estimate, Floats], dict[str, Any]]  # gives the response's fields

_WHAT = "a prediction"


class PredictionServices:
    """Answers from the worker's thread, with the estimate as it was when asked."""

    def __init__(
        self, node: Node, worker: Worker, names: Sequence[str], estimate: Callable[[], Estimate]
    ) -> None:
        self._worker, self._names, self._estimate = worker, names, estimate
        offers = (Predict, "predict", self._strongest), (PredictEach, "predict_each", self._each)
        for kind, name, predictor in offers:
            # rclpy sends what the callback returns, and its events executor awaits no coroutine.
            # So the callback hands its arguments on, and the sending is what gets put off.
            service = node.create_service(kind, name, lambda *arguments: arguments)
            service.send_response = functools.partial(self._queue, predictor, service.send_response)

    def _strongest(self, estimate: Estimate, points: Floats) -> dict[str, Any]:
        mean, variance = map(doubles, estimate.predict(points))
        return {"mean": mean, "variance": variance}

    def _each(self, estimate: Estimate, points: Floats) -> dict[str, Any]:
        means, variances = map(doubles, estimate.predict_each(points))
        return {
            "transmitters": list(self._names),
            "means": means,
            "variances": variances,
            "receiver_variances": doubles([model.offset_std**2 for model in estimate.models]),
        }

    def _queue(
        self, predictor: Predictor, send: Callable[..., None], call: tuple[Any, Any], client: Any
    ) -> None:
        request, response = call

        def answer(estimate: Estimate, points: Floats) -> None:
            with self._worker.attempt(_WHAT) as outcome:
                for field, value in predictor(estimate, points).items():
                    setattr(response, field, value)
            response.error = outcome.error
            send(response, client)

        try:
            points = as_points(np.column_stack([request.x, as_values(request.y, len(request.x))]))
        except InputError as error:
            response.error = str(error)
        else:
            with self._worker.attempt("the estimate") as outcome:
                self._worker.submit(object(), functools.partial(answer, self._estimate(), points))
            if not outcome.error:
                return
            response.error = outcome.error
        send(response, client)
