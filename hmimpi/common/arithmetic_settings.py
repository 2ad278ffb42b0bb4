"""Arithmetic that does not depend on what a caller's program has set for `decimal` and NumPy."""

import decimal
import sys
from collections.abc import Callable
from contextlib import nullcontext
from functools import wraps
from importlib import import_module
from typing import ParamSpec, TypeVar

from hmimpi.common.digits import WIDE

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def with_default_arithmetic(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A decorator that runs a function with hmimpi's `decimal` context and NumPy's default error handling.

    Every public function and method that does arithmetic with either library has it.
    """

    @wraps(function)
    def wrapped(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        # If NumPy is not loaded, it has its defaults. If another thread is loading it, this waits for that.
        np = import_module("numpy") if sys.modules.get("numpy") else None
        with decimal.localcontext(WIDE), np.errstate(all="warn", under="ignore") if np else nullcontext():
            return function(*arguments, **keywords)

    return wrapped
