"""The one way that a function becomes a numba kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough to vectorise sums. Full fast-math would also assume that NaN never occurs.
_REORDERING = {"reassoc", "contract", "nsz", "arcp"}


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, reorder: bool = False, inline: bool = False) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, reorder: bool = False, inline: bool = False) -> Any:
    """Compile on first call, cache on disk and release the GIL. Division by zero is NumPy's.

    `reorder` lets the compiler reorder floating-point arithmetic, so that sums vectorise.
    `inline` pastes a small helper into the kernels that call it.
    """
    options = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": _REORDERING if reorder else False,
        "inline": "always" if inline else "never",
    }

    def compile_lazily(plain: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=True, **options)(plain))
        except RuntimeError:
            # Neither the install folder nor the user's cache folder can be written to.
            return cast(Function, numba.njit(**options)(plain))

    return compile_lazily if function is None else compile_lazily(function)
