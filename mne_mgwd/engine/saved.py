"""A fitted state as named arrays and numbers, and back again with every value checked.

What is saved is listed by the fields of a dataclass or a named tuple. An array declares its shape,
as in ``Annotated[Floats, "rank channels"]``, and a list its length. A word stands for one size in
an object and in all that it holds; a last word of ``?`` allows NaN. A class may add a ``check``.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from ..numerics.arrays import Bools, Codes, Complex, Floats, Ints, Singles, require

_DTYPES = {Floats: "f8", Singles: "f4", Complex: "c16", Bools: "?", Ints: "intp", Codes: "u1"}
#: No count of samples, channels or coefficients in a fit comes near this.
_LARGEST_COUNT = 2**24


def state_of(value: Any, name: str, arrays: dict[str, Any]) -> Any:
    """Return ``value`` as JSON holds it. Its arrays go to ``arrays``, each named by its place."""
    if is_dataclass(value) or hasattr(value, "_fields"):
        value = {key: getattr(value, key) for key in _field_names(type(value))}
    if isinstance(value, dict):
        return {key: state_of(item, f"{name}.{key}", arrays) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [state_of(item, f"{name}.{i}", arrays) for i, item in enumerate(value)]
    if isinstance(value, np.ndarray):
        arrays[name] = value
        return {"array": name, "missing": int(np.isnan(value).sum())}
    return value.item() if isinstance(value, np.generic) else value


def with_arrays(state: Any, arrays: Mapping[str, Any]) -> Any:
    """Return a ``state`` with its ``arrays`` back in their places."""
    if isinstance(state, list):
        return [with_arrays(item, arrays) for item in state]
    if not isinstance(state, dict):
        return state
    if "array" not in state:
        return {key: with_arrays(item, arrays) for key, item in state.items()}
    array = arrays[state["array"]]
    require(np.isnan(array).sum() == state["missing"], f"finite values in {state['array']}")
    return array


def restored(
    cls: Any, state: Any, sizes: Mapping[str, int], classes: Mapping[Any, Any], **values: Any
) -> Any:
    """Build a ``cls`` from its state and the ``values`` of any other fields, or raise.

    ``sizes`` are known already, and ``classes`` names the subclass that stands for a base class.
    """
    hints, sizes = get_type_hints(cls, include_extras=True), dict(sizes)
    for name in [name for name in _field_names(cls) if name not in values]:
        require(name in state, f"a field {name!r}")
        try:
            values[name] = _value(hints[name], state[name], sizes, classes)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    built = cls(**values)
    if hasattr(built, "check"):
        built.check()
    return built


def _field_names(cls: Any) -> list[str]:
    return [field.name for field in fields(cls)] if is_dataclass(cls) else list(cls._fields)


def _value(hint: Any, value: Any, sizes: dict[str, int], classes: Mapping[Any, Any]) -> Any:
    if get_origin(hint) in (Union, UnionType):
        (hint,) = (option for option in get_args(hint) if option is not NoneType)
        if value is None:
            return None
    words = []
    if get_origin(hint) is Annotated:
        hint, words = get_args(hint)[0], get_args(hint)[1].split()
    if hint in _DTYPES:
        array = np.asarray(value).astype(_DTYPES[hint], casting="same_kind", copy=False)
        _match_sizes(array.shape, [word for word in words if word != "?"], sizes)
        is_missing = np.isnan(array) & ("?" in words)
        require(np.all(np.isfinite(array) | is_missing), "finite values")
        return array
    if get_origin(hint) in (list, tuple):
        require(isinstance(value, list), "a list")
        _match_sizes((len(value),) if words else (), words, sizes)
        return get_origin(hint)(_value(get_args(hint)[0], item, sizes, classes) for item in value)
    if hint is int:
        require(type(value) is int and 0 <= value <= _LARGEST_COUNT, f"a count, got {value!r}")
        _match_sizes((value,) if words else (), words, sizes)
        return value
    if hint is float:
        require(type(value) in (int, float) and not np.isnan(value), f"a number, got {value!r}")
        return float(value)
    if hint in (bool, str):
        require(type(value) is hint, f"a {hint.__name__}, got {value!r}")
        return value
    return restored(classes.get(hint, hint), value, sizes, classes)


def _match_sizes(shape: tuple[int, ...], words: list[str], sizes: dict[str, int]) -> None:
    require(len(shape) == len(words), f"the shape ({', '.join(words)}), got {shape}")
    for size, word in zip(shape, words, strict=True):
        wanted = int(word) if word.isdigit() else sizes.setdefault(word, size)
        require(size == wanted, f"{wanted} for {word}, got {size}")
