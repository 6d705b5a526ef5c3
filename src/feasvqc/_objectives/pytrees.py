"""Dataclasses as JAX pytrees, of which compiled code gets only some fields."""

import dataclasses
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from jax.tree_util import register_pytree_node

T = TypeVar("T")


def pytree_without(*dropped: str, static: Iterable[str] = ()) -> Callable[[type[T]], type[T]]:
    """As ``register_dataclass`` with ``drop_fields``, which JAX 0.7.1 misreads."""
    static = tuple(static)

    def register(cls: type[T]) -> type[T]:
        names = [field.name for field in dataclasses.fields(cls)]  # type: ignore[arg-type]
        arrays = [name for name in names if name not in (*dropped, *static)]

        def flatten(value: T) -> tuple[list[object], tuple[Hashable, ...]]:
            settings = tuple(getattr(value, name) for name in static)
            return [getattr(value, name) for name in arrays], settings

        def unflatten(settings: tuple[Hashable, ...], children: Iterable[object]) -> T:
            return cls(**dict(zip([*static, *arrays], [*settings, *children], strict=True)))

        register_pytree_node(cls, flatten, unflatten)
        return cls

    return register
