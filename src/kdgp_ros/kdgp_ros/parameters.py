"""Declares groups of parameters on a node."""

from collections.abc import Collection
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from kdgp_core.config.params import Spec, reject_unknown, specs

_OWNED_BY_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides.")


def declare(node: Node, *groups: type, writable: Collection[str] = ()) -> dict[str, Any]:
    """Declare every parameter of `groups`, and return the values for `Group.pick`.

    Values are coerced first, so `50` does for a double. A name outside the groups is an error.
    Parameters are read-only, but for those named in `writable`.
    """
    # rclpy has no public view of overrides that are not declared yet.
    given = {name: override.value for name, override in node._parameter_overrides.items()}
    reject_unknown((name for name in given if not name.startswith(_OWNED_BY_ROS)), groups)
    values, declarations = {}, []
    for spec in (spec for group in groups for spec in specs(group)):
        value = values[spec.name] = spec.coerce(given.get(spec.name, spec.default))
        declared = (list(value) or None) if spec.is_list else value
        declarations.append((spec.name, declared, _describe(spec, spec.name in writable)))
    node.declare_parameters("", declarations, ignore_override=True)
    return values


def _describe(spec: Spec, writable: bool) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=spec.description,
        additional_constraints=spec.allowed,
        read_only=not writable,
        dynamic_typing=spec.is_list,  # an empty list has no type
    )
    if spec.low is not None and not spec.is_list:
        if spec.kind is int:
            high = int(2**63 - 1 if spec.high is None else spec.high)
            descriptor.integer_range = [IntegerRange(from_value=int(spec.low), to_value=high)]
        else:
            top = float(1e300 if spec.high is None else spec.high)
            limits = FloatingPointRange(from_value=float(spec.low), to_value=top)
            descriptor.floating_point_range = [limits]
    return descriptor
