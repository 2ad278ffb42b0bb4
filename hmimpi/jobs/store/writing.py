"""Making a result file, such that a kill at any moment loses only the tasks under way.

The whole file, with blank rows for the tasks left, appears by one rename. From then on no metadata change and no space
is allocated: a task overwrites its own row, which its checksum vouches for.
"""

import io
import json
import secrets
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from hmimpi.jobs.store.atomic import write_atomically
from hmimpi.jobs.store.hdf5 import built_in, fixed_text
from hmimpi.jobs.store.job_file import TOKEN, JobFile
from hmimpi.jobs.store.layout import FORMAT_NAME, FORMAT_VERSION, Header, TableLayout, blank_rows, row_checksum


def create(
    path: Path,
    header: Header,
    layouts: Mapping[str, TableLayout],
    counts: Mapping[str, int],
    carried: Mapping[tuple[str, int], np.ndarray],
    versions: Mapping[str, str],
    replaces: bytes,
) -> JobFile:
    """Create a result file with `counts` rows in each table. Only one rank calls this.

    The rows are blank but for the finished ones `carried` over, by (table, row index). `replaces` is the bytes that
    were read at `path` earlier (b"" for no file); if they have changed since, it raises InputError.
    """
    made = JobFile(path, secrets.token_hex(8).encode())
    tables = {name: blank_rows(layout.row_type, counts[name]) for name, layout in layouts.items()}
    for (name, index), old in carried.items():
        rows = tables[name]
        for column in set(old.dtype.names) & set(rows.dtype.names):
            rows[column][index] = old[column]
        rows["checksum"][index] = row_checksum(header, name, index, rows[index])

    image = io.BytesIO()
    with built_in(image, FORMAT_NAME, FORMAT_VERSION) as file:
        file.attrs["kind"] = fixed_text(header.kind)
        file.attrs["created"] = fixed_text(datetime.now(UTC).isoformat(timespec="seconds"))
        file.attrs["constants"] = fixed_text(json.dumps(json.loads(header.settings)["constants"]))
        file.attrs["versions"] = fixed_text(json.dumps(versions))
        file.attrs[TOKEN] = np.bytes_(made.token)
        file.attrs["checksum"] = header.checksum
        file["settings"], file["input"] = fixed_text(header.settings), fixed_text(header.input)
        for name, rows in tables.items():
            attributes, columns = file.create_dataset(name, data=rows).attrs, layouts[name].columns
            attributes["units"] = fixed_text(json.dumps({key: each.unit for key, each in columns.items()}))
            attributes["meanings"] = fixed_text(json.dumps({key: each.meaning for key, each in columns.items()}))
    write_atomically(path, image.getvalue(), replaces)
    return made
