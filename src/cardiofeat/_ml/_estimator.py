"""scikit-learn's protocol for options, for models that must run without importing it."""

import inspect
from typing import Any, Self

from cardiofeat.core import require_choice


class Estimator:
    """A model that keeps each argument of its constructor as an attribute of the same name."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the options, as `sklearn.clone` needs them.

        Parameters
        ----------
        deep
            Has no effect, because no option is an estimator.

        Returns
        -------
        dict
            The arguments of the constructor.

        Examples
        --------
        >>> import cardiofeat as cf
        >>> cf.shock.ShockAdvisor("embedded").get_params()
        {'kind': 'embedded', 'seed': 0}
        """
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: Any) -> Self:
        """Change options. The model must then be fitted again.

        Parameters
        ----------
        **params
            Arguments of the constructor.

        Returns
        -------
        self
            The same object.

        Examples
        --------
        >>> import cardiofeat as cf
        >>> cf.shock.ShockAdvisor().set_params(seed=3)
        ShockAdvisor(kind='best', seed=3)
        """
        present = self.get_params()
        for name in params:
            require_choice(name, f"An option of {type(self).__name__}", present)
        changed = type(self)(**present | params)
        if changed.get_params() != present:
            self.__dict__ = vars(changed)
        return self

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self.get_params().items())
        return f"{type(self).__name__}({options})"
