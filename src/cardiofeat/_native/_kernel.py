"""The one way that a function becomes a numba kernel."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast, overload

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough to vectorise sums. Full fast-math would also assume that NaN never occurs.
_REORDERING = {"reassoc", "contract", "nsz", "arcp"}


class _RepairingCache(FunctionCache):  # type: ignore[misc]
    """numba's disk cache, except that a file that cannot be read is written again.

    A crash or a full disk can leave a file empty or cut short. Unpickling it can raise any error.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        # The kernel is compiled by now, and runs whether or not it can be saved.
        with suppress(OSError):
            try:
                super().save_overload(sig, data)
            except OSError:
                raise
            except Exception:
                self.flush()  # Saving reads the index first. Replace it by an empty one.
                super().save_overload(sig, data)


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
        dispatcher = numba.njit(**options)(plain)
        # Raised if neither the install folder nor the user's cache folder can be written to.
        with suppress(RuntimeError):
            dispatcher._cache = _RepairingCache(plain)
        return cast(Function, dispatcher)

    return compile_lazily if function is None else compile_lazily(function)
