"""The process of `workbook.py`: a workbook on stdin, and its cells as JSON on stdout. Status 2 comes with a reason."""

import io
import json
import sys
from contextlib import suppress


def main(wanted: str | None, most_bytes: int) -> int:
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limit, and macOS may refuse it
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (32 * most_bytes,) * 2)
    try:
        from python_calamine import CalamineWorkbook

        book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        sheets: dict[str, list[list[str]] | None] = dict.fromkeys(book.sheet_names)
        for name in (name for name in book.sheet_names if wanted in (None, name)):
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            if (most_bytes := most_bytes - sum(len(row) + sum(len(str(cell)) for cell in row) for row in rows)) < 0:
                return 1
            sheets[name] = [[_text(cell) for cell in row] for row in rows]
    except MemoryError:
        return 1
    except BaseException as error:  # a panic in calamine is no Exception
        print(f"{error}. Save it again, or as CSV", end="")
        return 1 if "limit exceeded" in str(error) else 2
    print(json.dumps(sheets))
    return 0


def _text(cell: object) -> str:
    """1.234 gets an exponent, so that its point cannot pass for a mark of thousands."""
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return f"{text}e0" if text[-4:-3] == "." else text
    return " ".join(str(cell).split())


if __name__ == "__main__":
    sys.exit(main(*json.loads(sys.argv[1])))
