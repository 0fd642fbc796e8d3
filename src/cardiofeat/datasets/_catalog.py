"""What is known of each database before any file is opened."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

DatabaseName: TypeAlias = Literal["mitdb", "cudb", "vfdb", "afpdb", "bidmc", "nstdb"]

# The release on PhysioNet, which is the same for all six.
VERSION = "1.0.0"


@dataclass(frozen=True)
class Database:
    """The records of one database, and how to read them."""

    title: str
    # What the folder of its ZIP file has in its name, and that of no other database.
    folder_words: str
    credit: str
    records: tuple[str, ...]
    # The suffix of the annotation files, if there are any.
    annotator: str | None
    # The subject of each record that is not its own; subjects are named after their first record.
    subjects: dict[str, str] = field(default_factory=dict)
    labels: dict[str, int] = field(default_factory=dict)
    preferred_lead: str | None = None
    # Fibrillation and flutter lie between [ and ], mostly with no rhythm mark of their own.
    brackets_mark_vf: bool = False

    def files(self, record: str) -> list[str]:
        suffixes = ["hea", "dat", *filter(None, [self.annotator])]
        return [f"{record}.{suffix}" for suffix in suffixes]


def _numbered(pattern: str, *spans: tuple[int, int]) -> tuple[str, ...]:
    return tuple(pattern.format(n) for first, last in spans for n in range(first, last + 1))


def _one_subject(records: tuple[str, ...]) -> dict[str, str]:
    return dict.fromkeys(records, records[0])


_AFPDB = _numbered("n{:02}", (1, 50)) + _numbered("p{:02}", (1, 50))

DATABASES = {
    "mitdb": Database(
        "MIT-BIH Arrhythmia Database",
        "mit-bih-arrhythmia-database",
        "Moody & Mark 2001",
        _numbered("{}", (100, 109), (111, 119), (121, 124), (200, 203), (205, 205), (207, 210))
        + _numbered("{}", (212, 215), (217, 217), (219, 223), (228, 228), (230, 234)),
        "atr",
        subjects=_one_subject(("201", "202")),
        preferred_lead="MLII",
    ),
    "cudb": Database(
        "Creighton University Ventricular Tachyarrhythmia Database",
        "ventricular-tachyarrhythmia",
        "Nolle et al. 1986",
        _numbered("cu{:02}", (1, 35)),
        "atr",
        brackets_mark_vf=True,
    ),
    "vfdb": Database(
        "MIT-BIH Malignant Ventricular Ectopy Database",
        "malignant-ventricular",
        "Greenwald 1986",
        _numbered("{}", (418, 430), (602, 602), (605, 605), (607, 607), (609, 612), (614, 615)),
        "atr",
    ),
    "afpdb": Database(
        "PAF Prediction Challenge Database, learning set",
        "paf-prediction",
        "Moody et al. 2001",
        _AFPDB,
        "qrs",
        # Records come in pairs, and p37 is the same signal as p01.
        subjects=dict(zip(_AFPDB[1::2], _AFPDB[::2], strict=True))
        | _one_subject(("p01", "p37", "p38")),
        labels={record: int(record.startswith("p")) for record in _AFPDB},
    ),
    "bidmc": Database(
        "BIDMC PPG and Respiration Dataset",
        "bidmc-ppg",
        "Pimentel et al. 2017",
        _numbered("bidmc{:02}", (1, 53)),
        "breath",
        # These runs of records each come from one patient of MIMIC II.
        subjects=_one_subject(_numbered("bidmc{:02}", (6, 9)))
        | _one_subject(_numbered("bidmc{:02}", (20, 23)))
        | _one_subject(_numbered("bidmc{:02}", (38, 39))),
        preferred_lead="II",
    ),
    "nstdb": Database(
        "MIT-BIH Noise Stress Test Database, noise records",
        "noise-stress",
        "Moody, Muldrow & Mark 1984",
        ("bw", "em", "ma"),
        None,
    ),
}
