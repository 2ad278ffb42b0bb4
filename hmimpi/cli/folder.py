"""A folder of reports, which may also hold a user's own files, and the report of the other command."""

import json
import os
import zlib
from collections.abc import Mapping
from pathlib import Path

from hmimpi.jobs.store.atomic import keep_copy, make_folder, remove_drafts, write_atomically
from hmimpi.jobs.store.lock import exclusive

# Each file that we wrote, with its checksum. `post` also notes there which results its report is of.
_RECORD, _SOURCE = ".hmimpi-files", "/source"


def publish(folder: Path, files: Mapping[str, bytes], source: Path | None = None) -> list[str]:
    """Write `files`, and return a remark for each thing that went.

    A file is ours if the record has it, and it is untouched since. Any other is copied before it is replaced. If the
    results have changed, what is ours of the same command's last report is removed, since it could pass for new.
    """
    make_folder(folder)
    place = source and _as_seen_from(folder, source)
    with exclusive(folder / _RECORD, patience=120):
        try:
            record = dict(json.loads((folder / _RECORD).read_bytes()))
        except (OSError, ValueError, TypeError):
            record = {}
        new = {name: zlib.crc32(data) for name, data in files.items()}
        kinds, earlier = {_is_study(name) for name in files}, record.get(_SOURCE)
        old = {name: mark for name, mark in record.items() if name != _SOURCE and _is_study(name) in kinds}
        present = {path.name: path for path in folder.iterdir() if path.is_file()}
        found = {name: zlib.crc32(present[name].read_bytes()) for name in present.keys() & (old | new).keys()}

        remarks = [
            f"{name} was not as hmimpi left it, and is kept as {keep_copy(folder / name).name}"
            for name in new
            if name in found and found[name] not in (old.get(name), new[name])
        ]
        for name in (name for name in new if found.get(name) != new[name]):
            remove_drafts(folder / name)
            write_atomically(folder / name, files[name])
        if not new.items() <= old.items():
            if stale := sorted(name for name in old.keys() - new.keys() if found.get(name) == old[name]):
                remarks.append(f"removed from an earlier report: {', '.join(stale)}")
            for name in stale:
                present[name].resolve().unlink()  # a user's link stays, for the next report to write through
            record = {name: mark for name, mark in record.items() if name not in old}
            if source and earlier not in (None, place):
                other = os.path.normpath(folder / str(earlier))
                remarks.append(f"this replaces the report of {other}; `post` with another -o makes that again")
        origin = {_SOURCE: place} if source else {}
        write_atomically(folder / _RECORD, json.dumps(record | new | origin).encode())
    return remarks


def _as_seen_from(folder: Path, source: Path) -> str:
    try:
        return os.path.relpath(source, folder)
    except ValueError:  # on another drive
        return str(source.absolute())


def _is_study(name: str) -> bool:
    return name.startswith("converge.")
