"""Print an example input, or list them.

hmimpi example hdplus > hdplus.toml
"""

import sys
from collections.abc import Sequence
from importlib.resources import files

from hmimpi.cli.flags import Parser
from hmimpi.common.constants import file_stem, known_ion
from hmimpi.common.notation import aligned
from hmimpi.common.status import status_of


def main(argv: Sequence[str]) -> int:
    return status_of(lambda: _run(argv))


def _run(argv: Sequence[str]) -> None:
    parser = Parser("example", __doc__)
    parser.add_argument("name", nargs="?", metavar="NAME", help="the example to print; without it, list them")
    name = parser.read(argv).name
    paths = (path for path in (files("hmimpi") / "examples").iterdir() if path.name.endswith(".toml"))
    texts = dict(sorted((path.name.removesuffix(".toml"), path.read_text(encoding="utf-8")) for path in paths))
    if name is None:
        print(aligned([[stem, text.splitlines()[0].lstrip("# ")] for stem, text in texts.items()], left=[0, 1]))
        return
    stem = file_stem(known_ion(name) or name.removesuffix(".toml"))
    if stem not in texts:
        parser.error(f"there is no example {name!r}; there are {', '.join(texts)}")
    print(texts[stem], end="")


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
