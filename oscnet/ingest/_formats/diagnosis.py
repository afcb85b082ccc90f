"""What a file is, when no reader recognises it, and what to do about that."""

import re
from pathlib import Path

from oscnet._plugins import registry
from oscnet.ingest._formats.cells import cell_place, is_text, keyword, looks_numeric
from oscnet.ingest._formats.files import BARE_ARRAYS, first_bytes
from oscnet.ingest._formats.hdf5 import is_hdf5, opened
from oscnet.ingest._formats.headings import point_labels
from oscnet.ingest._formats.pandas_hdf5 import stored_frames
from oscnet.ingest._formats.sheets import sheets_of
from oscnet.ingest._formats.signal_layout import signal_layout

_INSTALL_SLEAP = "the plugin oscnet-sleap: `pip install ./plugins/oscnet-sleap` in oscnet's source folder"

_BY_FIRST_BYTES = {
    rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*\Z": "The file is empty. Export or copy it again.",
    rb"version https://git-lfs": "This is a Git LFS pointer, not the data. Fetch them with `git lfs pull`.",
    rb"....(ftyp|moov|mdat|wide)|RIFF....AVI |\x1aE\xdf\xa3|\0\0\x01[\xb3\xba]|0&\xb2u|FLV\x01|OggS": (
        "This is a video, not a tracking file. Track it first, or give a trained DeepLabCut project "
        "to phases_from_video (--project on the command line)."
    ),
    rb"\x80[\x02-\x05]": "This is a pickle, not a table of poses. Use the .h5 or .csv file beside it.",
    rb"\xd0\xcf\x11\xe0": "This is an old or encrypted Excel file. Save it as plain xlsx, or as CSV.",
    rb"\x1f\x8b|BZh\d|\xfd7zXZ|7z\xbc\xaf": "The file is compressed. Unpack it first.",
    rb"\x93NUMPY": f"This is a NumPy file (.npy). {BARE_ARRAYS}",
    rb"MATLAB \d": f"This is a MATLAB file. {BARE_ARRAYS}",
    rb"PAR1|ARROW1": "This is a Parquet or Feather table. Save it as CSV.",
    rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*|GIF8|%PDF": "This is a picture or a document, not a tracking file.",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)*\{\s*"': "No reader knows this JSON. Save the poses as a CSV table.",
    rb"\s*(?i:<!doctype html|<html)": "This is a web page, not the data. Download the raw file.",
}


def why_unreadable(path: Path) -> str:
    """The cause and the remedy. A damaged file raises its own error instead."""
    start = first_bytes(path, 2**16)
    for pattern, reason in _BY_FIRST_BYTES.items():
        if re.match(pattern, start, re.DOTALL):
            return reason
    known = _about_hdf5(path) if is_hdf5(path) else _about_sheets(path)
    readers = ", ".join(offer.name for offer in registry.offers("reader"))
    return known or (
        f"No reader recognises this file (tried: {readers}). "
        "Use the tracker's own output with all its headings, or install a plugin for the format."
    )


def _about_hdf5(path: Path) -> str:
    with opened(path) as file:
        names = set(file)
        tables = {key: frame.columns() for key, frame in stored_frames(file).items()}
    if {"tracks", "node_names"} <= names:
        return f"This is a SLEAP analysis file, which needs {_INSTALL_SLEAP}."
    if "phase" in names:
        return "This file holds phases, not poses. Open it with oscnet.load."
    if tables:
        return f"No table in the file ({', '.join(tables)}) has x and y columns under body parts."
    return f"No reader recognises this HDF5 file, which holds {', '.join(sorted(names)):.200}. {BARE_ARRAYS}"


def _about_sheets(path: Path) -> str | None:
    sheets = sheets_of(path).values()
    rows = [row for sheet in sheets for row in sheet.head]
    words = {keyword(cell) for row in rows for cell in row.cells}
    if any(word.startswith("coordsxy") for word in words):
        return "Each row lies in a single cell. Use the original file, or split it with Text to Columns."
    if any(map(signal_layout, sheets)):
        return (
            "This is a table of signals, not of poses. Give it to `oscnet gait`, or to phases_from_signals."
        )
    if words & {"scorer", "bodyparts", "coords"}:
        return (
            "DeepLabCut's headings, or its column of frame numbers, are incomplete. "
            "The file is truncated or was edited: use the original."
        )
    if words & {"pathfiletype", "datarate"}:
        return "The TRC file has no line that begins Frame#, Time. It is truncated or was edited."
    if len(rows) < 2:
        return "The table is empty, or has headings but no frames. Export it again."
    if located := next(filter(point_labels, rows), None):
        return (
            f"Line {located.line} has x and y columns, but the table does not say of which body part and "
            "when. Head them as <part>_x and <part>_y, or add the columns part and frame; or rename them if "
            "they are signals."
        )
    if all(not is_text(cell) for cell in rows[0].cells):
        return "The table has no headings. Add a first row that names each column."
    for row in rows[1:]:
        faulty = [column for column, cell in enumerate(row.cells) if is_text(cell) and re.search(r"\d", cell)]
        if faulty and any(map(looks_numeric, row.cells)):
            return f"{cell_place(row.cells[faulty[0]], row.line, faulty[0])} is not a number. Correct it."
    return None
