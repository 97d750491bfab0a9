"""One definition per parameter.

A group of parameters is a frozen dataclass that derives from `Params`, with fields made by
`param`. Validation, the ROS declaration and the reference in the docs all follow from it.
"""

import dataclasses
import difflib
import functools
import math
import numbers
import re
import typing
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from kdgp_core.errors import InputError

_Group = TypeVar("_Group", bound="Params")

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_KIND_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclasses.dataclass(frozen=True)
class Spec:
    """What one parameter accepts. For a list, `kind` and the range describe each item."""

    name: str
    kind: type
    is_list: bool
    default: Any
    description: str
    low: float | None
    high: float | None
    choices: tuple[str, ...]

    @property
    def allowed(self) -> str:
        """The range or the choices, in words; empty if anything of the right type will do."""
        if self.choices:
            return ", ".join(self.choices)
        if self.low is None:
            return "" if self.high is None else f"at most {self.high:g}"
        return f"at least {self.low:g}" if self.high is None else f"{self.low:g} to {self.high:g}"

    def coerce(self, value: object) -> Any:
        """Return `value` in this parameter's type, however a person spelled it."""
        if not self.is_list:
            return self._coerce_item(value)
        if isinstance(value, str):
            value = re.findall(r"[^\s,;\[\]()]+", value)
        if value is None:
            return ()
        items = value if isinstance(value, Iterable) else [value]
        return tuple(self._coerce_item(item) for item in items)

    def _coerce_item(self, value: object) -> Any:
        try:
            item = _convert(value, self.kind)
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InputError(
                f"{self.name} is {value!r:.60}; set it to {_KIND_NAMES[self.kind]}"
            ) from None
        if self.choices:
            item = item.strip().lower()
            if item not in self.choices:
                raise InputError(f"{self.name} is {value!r:.60}; choose one of {self.allowed}")
        too_low = self.low is not None and item < self.low
        if too_low or (self.high is not None and item > self.high):
            raise InputError(f"{self.name} is {item}, out of range; it must be {self.allowed}")
        return item


def _convert(value: object, kind: type) -> Any:
    if kind is bool:
        return _BOOLEANS[str(value).strip().lower()]
    if isinstance(value, bool) or not isinstance(value, (str, numbers.Real)):
        raise TypeError
    if kind is str:
        return str(value)
    if isinstance(value, str):
        value = value.strip().replace("\N{MINUS SIGN}", "-")
        # A decimal comma, unless it could as well separate thousands.
        if not re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", value):
            value = value.replace(",", ".")
    number = float(value)
    if not math.isfinite(number) or (kind is int and not number.is_integer()):
        raise ValueError
    return kind(number)


def param(
    default: Any,
    description: str,
    low: float | None = None,
    high: float | None = None,
    choices: Iterable[str] = (),
) -> Any:
    """Define a field of type bool, int, float or str, or a tuple of one of them."""
    metadata = {"description": description, "low": low, "high": high, "choices": tuple(choices)}
    return dataclasses.field(default=default, metadata=metadata)


def specs(group: type) -> tuple[Spec, ...]:
    """List a group's parameters in the order of their definition."""
    return _read_specs(group)


@functools.cache
def _read_specs(group: type) -> tuple[Spec, ...]:
    hints = typing.get_type_hints(group)
    found = []
    for field in dataclasses.fields(group):
        item_types = typing.get_args(hints[field.name])
        kind = item_types[0] if item_types else hints[field.name]
        found.append(Spec(field.name, kind, bool(item_types), field.default, **field.metadata))
    return tuple(found)


def reject_unknown(names: Iterable[str], groups: Iterable[type]) -> None:
    """Refuse a name that none of the groups defines, and suggest the nearest that one does."""
    known = [spec.name for group in groups for spec in specs(group)]
    for name in names:
        if name not in known:
            near = difflib.get_close_matches(str(name).lower(), known, n=1, cutoff=0.7)
            fix = (
                f"did you mean {near[0]!r}?" if near else "docs/parameters.md says where each goes"
            )
            raise InputError(f"unknown parameter {name!r:.60}; {fix}")


@dataclasses.dataclass(frozen=True)
class Params:
    """A group of parameters, coerced and checked on construction."""

    def __post_init__(self) -> None:
        for spec in specs(type(self)):
            object.__setattr__(self, spec.name, spec.coerce(getattr(self, spec.name)))

    @classmethod
    def pick(cls: type[_Group], values: Mapping[str, Any]) -> _Group:
        """Build the group from the entries of `values` that belong to it."""
        return cls(**{spec.name: values[spec.name] for spec in specs(cls) if spec.name in values})

    def as_dict(self) -> dict[str, Any]:
        """Return the values as plain data, ready for YAML or JSON."""
        return {
            spec.name: list(getattr(self, spec.name)) if spec.is_list else getattr(self, spec.name)
            for spec in specs(type(self))
        }
