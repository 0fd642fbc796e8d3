"""Find a database in a local folder, or download it once."""

import os
from collections.abc import Iterable
from pathlib import Path

import platformdirs

from cardiofeat.core import InputError, PathLike, require_choice

from ._catalog import DATABASES, VERSION, DatabaseName
from ._dataset import Dataset

PHYSIONET_URL = "https://physionet.org/files"


def load(
    name: DatabaseName,
    folder: PathLike | None = None,
    *,
    records: Iterable[str | int] | None = None,
    cache: PathLike | None = None,
    url: str | None = None,
    progress: bool = True,
) -> Dataset:
    """Open a public database as labelled records with their subjects.

    It is read from `folder`, or else from the folder that the environment variable
    ``CARDIOFEAT_DATA`` names; neither is ever written to. With neither, or with `cache` or `url`,
    the files that the cache lacks are downloaded. An interrupted download continues at the next
    call, and a complete one needs no network.

    Parameters
    ----------
    name : str
        ``"mitdb"``, ``"cudb"``, ``"vfdb"``, ``"afpdb"``, ``"bidmc"``, or ``"nstdb"`` (noise).
    folder : path, optional
        The folder of the database or the one above it, as PhysioNet's ZIP files and ``wget``
        commands leave them.
    records : iterable of str or int, optional
        The names of the records wanted. By default, all.
    cache : path, optional
        Where downloads are kept. By default, the user's cache folder.
    url : str, optional
        A mirror of PhysioNet, which serves ``<url>/<name>/1.0.0/<file>``.
    progress : bool
        Show a progress bar while downloading.

    Returns
    -------
    Dataset

    Raises
    ------
    ConnectionError
        If a file cannot be downloaded in three attempts.

    References
    ----------
    Goldberger et al. (2000), Circulation 101(23), e215-e220.

    Examples
    --------
    >>> load("afpdb", "my-copy")
    Traceback (most recent call last):
    cardiofeat.core._errors.InputError: There is no folder my-copy. ...
    """
    database = DATABASES[require_choice(name, "name", DATABASES)]
    names = _record_names(name, records)
    files = [file for record in names for file in database.files(record)]
    downloads = cache is not None or url is not None
    if folder is not None and downloads:
        raise InputError("folder is only read, so cache and url do not apply. Leave one out.")
    if folder is None and not downloads:
        folder = os.environ.get("CARDIOFEAT_DATA") or None
    if folder is not None:
        return Dataset(name, _find_local(name, Path(folder).expanduser(), files), names)
    root = platformdirs.user_cache_path("cardiofeat") if cache is None else Path(cache)
    target = root.expanduser().resolve() / name
    source = _checked_url(PHYSIONET_URL if url is None else url)
    if missing := _missing(files, target):
        from ._download import download

        download(f"{source}/{name}/{VERSION}", missing, target, progress=progress)
    return Dataset(name, target, names)


def _record_names(name: str, records: Iterable[str | int] | None) -> list[str]:
    known = DATABASES[name].records
    if records is None:
        return list(known)
    names = [str(records)] if isinstance(records, str | int) else list(map(str, records))
    if unknown := [record for record in names if record not in known]:
        raise InputError(f"{name} has no record {unknown[0]!r}. It has {', '.join(known)}.")
    if not names or len(set(names)) < len(names):
        raise InputError("records must name at least one record, and each only once.")
    return names


def _checked_url(url: object) -> str:
    if not (isinstance(url, str) and url.startswith(("http://", "https://"))):
        raise InputError(f"url must start with https:// or http://, not {url!r}. Or pass folder.")
    return url.rstrip("/")


def _missing(files: list[str], folder: Path) -> list[str]:
    return [file for file in files if not (folder / file).is_file()]


def _is_other_database(folder: Path, name: str) -> bool:
    """Databases share names of records, so a folder that is named for another one is not used."""
    if folder.name in DATABASES:
        return folder.name != name
    title = folder.name.lower().removesuffix(f"-{VERSION}")
    is_own = title == name or DATABASES[name].folder_words in title
    return folder.name.endswith(f"-{VERSION}") and not is_own


def _find_local(name: str, root: Path, files: list[str]) -> Path:
    advice = "Name the folder of a full copy, or pass cache= to download into a folder of your own."
    if not root.is_dir():
        raise InputError(f"There is no folder {root}. {advice}")
    candidates = [
        root / name,
        root,
        root / VERSION,
        root / name / VERSION,
        root / "physionet.org" / "files" / name / VERSION,
        # A ZIP file unpacks into a folder that is named after the database's full title.
        *sorted(root.glob(f"*-{VERSION}")),
    ]
    named = [root.resolve(), *([root.resolve().parent] if root.name == VERSION else [])]
    if other := next((one for one in named if _is_other_database(one, name)), None):
        raise InputError(f"{other} is named for another database than {name}. {advice}")
    candidates = [folder for folder in candidates if not _is_other_database(folder, name)]
    best = min(candidates, key=lambda folder: len(_missing(files, folder)))
    if missing := _missing(files, best):
        place = root if len(missing) == len(files) else best
        raise InputError(
            f"{place} lacks {len(missing)} of the {len(files)} files of {name} that are needed, "
            f"such as {missing[0]}. {advice}"
        )
    return best.resolve()
