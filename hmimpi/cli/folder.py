"""Writing a report's files into a folder, without harm to a user's own files or to another command's report."""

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
    """Write a report's `files` (contents by name) into a folder, and return remarks on what was kept or removed.

    A hidden record in the folder has the checksum of each file written. A file that is not in it, or was edited since,
    is copied before it is replaced. If the results have changed, unedited leftovers of this command's last report are
    removed. `source` is the result file that the report is of; a remark says if the last report was of another.
    """
    make_folder(folder)
    place = source and _as_seen_from(folder, source)
    with exclusive(folder / _RECORD, patience=120):
        record = _read_record(folder)
        new = {name: zlib.crc32(data) for name, data in files.items()}
        old = {name: mark for name, mark in record.items() if name != _SOURCE and _is_of_this_command(name, files)}
        # Each is asked for by its name: a volume that ignores letter case may list it under another.
        present = [name for name in old | new if name == Path(name).name and (folder / name).is_file()]
        on_disk = {name: zlib.crc32((folder / name).read_bytes()) for name in present}

        remarks = [
            f"{name} was not as hmimpi left it, and is kept as {keep_copy(folder / name).name}"
            for name in new
            if name in on_disk and on_disk[name] not in (old.get(name), new[name])
        ]
        for name in (name for name in new if on_disk.get(name) != new[name]):
            remove_drafts(folder / name)
            write_atomically(folder / name, files[name])

        results_changed = any(old.get(name) != mark for name, mark in new.items())
        if results_changed:
            untouched = sorted(name for name in old.keys() - new.keys() if on_disk.get(name) == old[name])
            remarks += _remove_stale(folder, untouched)
            if source and record.get(_SOURCE) not in (None, place):
                other = os.path.normpath(folder / str(record[_SOURCE]))
                remarks.append(f"this replaces the report of {other}; `post` with another -o makes that again")
            record = {name: mark for name, mark in record.items() if name not in old}
        origin = {_SOURCE: place} if source else {}
        write_atomically(folder / _RECORD, json.dumps(record | new | origin).encode())
    return remarks


def _read_record(folder: Path) -> dict[str, object]:
    try:
        return dict(json.loads((folder / _RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _remove_stale(folder: Path, names: list[str]) -> list[str]:
    """Delete the files `names`, left over from an earlier report, and return remarks for the user.

    A symbolic link stays, since its target is the user's.
    """
    links = [name for name in names if (folder / name).is_symlink()]
    removed = [name for name in names if name not in links]
    for name in removed:
        (folder / name).unlink()
    remarks = [f"removed from an earlier report: {', '.join(removed)}"] if removed else []
    return remarks + [f"{name} links to a file of an earlier report, which is now out of date" for name in links]


def _as_seen_from(folder: Path, source: Path) -> str:
    try:
        return os.path.relpath(source, folder)
    except ValueError:  # on another drive
        return str(source.absolute())


def _is_of_this_command(name: str, files: Mapping[str, bytes]) -> bool:
    """Whether a file comes from the same command as `files`, since `converge` and `post` may share a folder."""
    return any(name.startswith("converge.") == each.startswith("converge.") for each in files)
