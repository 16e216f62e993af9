"""Type an operator once for the same kinds of operand. numba searches all its rules at each use."""

import copy
import operator
from functools import cache
from typing import Any

from numba import types


class _Operator(types.Function):
    def get_call_type(self, context: Any, kinds: Any, named: Any) -> Any:
        known, key = vars(self).setdefault("known", {}), tuple(kinds)
        if key not in known:
            known[key] = super().get_call_type(context, kinds, named)
        return known[key]


_operator = cache(_Operator)


@cache  # numba would compile `min` and the like anew for each copy
def with_quick_operators(context: Any) -> Any:
    """A copy of a typing context that shares its rules."""

    def resolve(value: Any) -> Any:
        kind = context.resolve_value_type(value)
        is_operator = getattr(value, "__module__", None) == operator.add.__module__
        return _operator(kind.templates) if is_operator else kind

    own = copy.copy(context)
    own.resolve_value_type = resolve
    return own
