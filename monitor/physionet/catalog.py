"""Which folders of the data folder PhysioNet can fill, and with which of its files."""

import re
import tomllib
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path, PurePosixPath
from typing import Final

from models.errors import InputError, ServiceError
from monitor.physionet import conversions
from monitor.physionet.cuts import convert_sddb_cut
from monitor.physionet.writing import Made


@dataclass(frozen=True, slots=True)
class Source:
    folder: str
    """Below the server's folder of databases."""
    pattern: str
    """Of the records' files there. Its first group, after `prefix`, is the record's name."""
    prefix: str = ""
    checksums: str | None = "SHA256SUMS.txt"
    shared: tuple[str, ...] = ()
    """Files that every record needs. A zip archive among them holds the records."""

    def record_of(self, path: str) -> str | None:
        found = re.fullmatch(self.pattern, path, re.ASCII)
        return self.prefix + found[1] if found else None


@dataclass(frozen=True, slots=True)
class Database:
    title: str
    sources: tuple[Source, ...]
    remark: str = ""
    convert: Callable[[Path, str], Made] | None = None
    """From the folder of downloads and a record's name."""


@dataclass(frozen=True, slots=True)
class Request:
    folder: str
    database: Database
    records: frozenset[str]
    """Empty for all."""


@dataclass(frozen=True, slots=True)
class RemoteFile:
    path: str
    """Below the server's folder of databases."""
    name: str
    sha256: str | None
    record: str | None = None


def _plain(name: str, suffixes: str = "dat|atr|hea") -> tuple[Source]:
    return (Source(f"{name}/1.0.0", rf"(\w+)\.(?:{suffixes})"),)


DATABASES: Final = {
    "mitdb": Database("MIT-BIH Arrhythmia", _plain("mitdb")),
    "svdb": Database("MIT-BIH Supraventricular Arrhythmia", _plain("svdb")),
    "sddb": Database(
        "Sudden Cardiac Death Holter",
        _plain("sddb", "dat|atr|ari|hea"),
        "the full records of up to 25 h; --published gives the 15-minute cuts",
    ),
    "vfdb": Database("MIT-BIH Malignant Ventricular Ectopy", _plain("vfdb")),
    "cudb": Database("Creighton University Ventricular Tachyarrhythmia", _plain("cudb")),
    "nstdb": Database("MIT-BIH Noise Stress Test", _plain("nstdb")),
    "stdb": Database("MIT-BIH ST Change", _plain("stdb")),
    "afdb": Database("MIT-BIH Atrial Fibrillation", _plain("afdb", "qrs|atr|hea"), "labels only, no signals"),
    "cpsc2021": Database(
        "China Physiological Signal Challenge 2021",
        (Source("cpsc2021/1.0.0", r"Training_set_II?/(\w+)\.(?:dat|atr|hea)"),),
    ),
    "edb": Database(
        "European ST-T",
        (Source("qtdb/1.0.0", r"(sele\d+)\.(?:dat|atr|q1c|hea)"),),
        "the QT Database's 15-minute cuts",
    ),
    "ludb": Database(
        "Lobachevsky University", (Source("ludb/1.0.1", r"data/(\d+)\.(?:dat|hea|i{1,3}|av[rlf]|v[1-6])"),)
    ),
    "wrist": Database(
        "Wrist PPG During Exercise", _plain("wrist"), "the chest ECG alone", conversions.convert_wrist
    ),
    "alarms2015": Database(
        "PhysioNet Challenge 2015",
        (Source("challenge-2015/1.0.0/training", r"(\w+)\.(?:mat|hea)", checksums="SHA256SUMS"),),
        "the ECG of the 120 s before each alarm",
        conversions.convert_alarm,
    ),
    "chapman": Database(
        "Chapman-Shaoxing and Ningbo twelve-lead ECG",
        (
            Source(
                "ecg-arrhythmia/1.0.0",
                r"WFDBRecords/\d+/\d+/(JS\d+)\.(?:mat|hea)",
                shared=(conversions.CHAPMAN_NAMES,),
            ),
        ),
        "brought to 250 Hz",
        conversions.convert_chapman,
    ),
    "cinc2017": Database(
        "PhysioNet Challenge 2017",
        (
            Source(
                "challenge-2017/1.0.0",
                r"(?:\w+/)*(A\d+)\.(?:mat|hea)",
                checksums=None,
                shared=("training2017.zip", conversions.CINC2017_LABELS),
            ),
        ),
        convert=conversions.convert_cinc2017,
    ),
}
_SDDB_CUTS: Final = Database(
    "Sudden Cardiac Death Holter",
    (Source("qtdb/1.0.0", r"(sel\d\d)\.(?:dat|hea)"), Source("sddb/1.0.0", r"(\d\d)\.atr", prefix="sel")),
    "the QT Database's 15-minute cuts, with the full records' beats",
    convert_sddb_cut,
)
NOT_ON_PHYSIONET: Final = {
    "treadmill": "get the training data of the IEEE Signal Processing Cup 2015, "
    "and run `ergobeat data convert treadmill FOLDER`",
    "running": "clone github.com/TiagoTostas/ASI_MasterThesis2020, "
    "and run `ergobeat data convert running FOLDER`",
}


@cache
def published_records(folder: str) -> frozenset[str]:
    listing = files(__package__).joinpath("published.toml").read_text(encoding="utf-8")
    return frozenset(tomllib.loads(listing).get(folder, "").split())


def parse_request(text: str, *, published: bool) -> Request:
    """`mitdb` or `mitdb/119`."""
    folder, _, record = text.strip("/").partition("/")
    if folder in NOT_ON_PHYSIONET:
        raise InputError(f"{folder} is not on PhysioNet: {NOT_ON_PHYSIONET[folder]}")
    if folder not in DATABASES:
        raise InputError(f"{text!r} is no database: choose from {', '.join(DATABASES)}")
    records = frozenset([record] if record else published_records(folder) if published else [])
    is_cut = folder == "sddb" and any(name.startswith("sel") for name in records)
    return Request(folder, _SDDB_CUTS if is_cut else DATABASES[folder], records)


def parse_checksums(text: str, source: Source) -> dict[str, str]:
    """By path."""
    listed = re.findall(r"^([0-9a-f]{64}) +\*?(?:\./)?([\w./-]+)\r?$", text, re.MULTILINE | re.ASCII)
    if not listed:
        raise ServiceError(f"{source.folder}/{source.checksums} holds no checksums: check --url")
    return {path: digest for digest, path in listed}


def select_files(source: Source, records: Collection[str], checksums: dict[str, str]) -> list[RemoteFile]:
    """A record's header comes after its other files, so that a record with a header is complete."""
    own = [
        RemoteFile(f"{source.folder}/{path}", PurePosixPath(path).name, digest, record)
        for path, digest in checksums.items()
        if (record := source.record_of(path)) and (not records or record in records)
    ]
    own.sort(key=lambda file: (file.record, file.name.endswith(".hea")))
    return [
        *(RemoteFile(f"{source.folder}/{name}", name, checksums.get(name)) for name in source.shared),
        *own,
    ]
