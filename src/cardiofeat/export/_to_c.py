"""Write a trained model as two C files."""

from contextlib import ExitStack
from pathlib import Path

from cardiofeat.core import InputError, PathLike, atomic_write

from ._c_text import checked_name, render
from ._describe import describe


def to_c(model: object, directory: PathLike, *, name: str = "model") -> list[Path]:
    """Write a trained model as C99 that needs no heap, no recursion and no other file.

    A classifier becomes ``int name_predict(const float *features)``, which returns the index into
    ``classes_``. Trees and forests answer as scikit-learn does for the same float32 features.
    kNN and networks work in single precision, so they can differ on a near tie.

    A shock advisor becomes ``name_init`` and ``name_push``, which takes one sample in µV and gives
    the same advice as Python for every 8 s. It is research software, not for treating anyone.

    Parameters
    ----------
    model
        A fitted scikit-learn tree, random or extra forest, kNN, MLP or linear classifier, alone or
        in a pipeline with imputers, scalers and selectors; a `ShockAdvisor` of kind
        ``"embedded"`` or ``"waveform_forest"``; any of these from `load_model`; or
        ``"embedded"``, for the trained advisor that comes with the package.
    directory
        The folder to write to. It is made if need be, and earlier files are replaced.
    name
        The name of the files, and the prefix of all that they declare. Models with different
        names can be linked into one program.

    Returns
    -------
    list of Path
        The header and the source file.

    Examples
    --------
    >>> import tempfile
    >>> from sklearn.tree import DecisionTreeClassifier
    >>> tree = DecisionTreeClassifier().fit([[20.0], [60.0]], ["tense", "rested"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [path.name for path in to_c(tree, folder, name="mood")]
    ['mood.h', 'mood.c']
    """
    names = {"name": checked_name(name), "NAME": name.upper()}
    template, context = describe(model)
    texts = {suffix: render(template + suffix, context | names) for suffix in (".h", ".c")}
    folder = _made_folder(directory)
    paths = [folder / (name + suffix) for suffix in texts]
    # Both are written before either takes its place, so that a failure leaves the old pair.
    with ExitStack() as files:
        for path, text in zip(paths, texts.values(), strict=True):
            stream = files.enter_context(atomic_write(path))
            stream.write(text.encode("ascii"))
            stream.flush()
    return paths


def _made_folder(directory: PathLike) -> Path:
    folder = Path(directory).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"Cannot write to the folder {folder}: {cause}.") from error
    return folder
