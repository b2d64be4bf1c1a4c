"""Build the manual into site/: `python run.py docs`. A broken link or any warning fails it."""

import re
import shutil
import sys
import tempfile
from pathlib import Path

import generated
from sphinx.cmd.build import build_main

HERE = Path(__file__).resolve().parent
DOCS, ROOT = HERE.parent, HERE.parents[1]
FIGURE = re.compile(r"<!-- figure: (\w+) -->")  # where a page shows one of the gallery


def menu(home: str) -> str:
    """The side bar, from the headings of the home page and the link that opens each row."""
    trees = []
    for section in home.split("\n## ")[1:]:
        rows = re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", section, re.MULTILINE)
        entries = "\n".join(f"{title} <{page}>" for title, page in rows)
        caption = section.partition("\n")[0]
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n")
    return "\n".join(trees)


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        source, built = Path(scratch, "source"), Path(scratch, "site")
        shutil.copytree(DOCS, source, ignore=shutil.ignore_patterns("site"))
        for page, more in {
            "index.md": menu((source / "index.md").read_text(encoding="utf-8")),
            "commands.md": generated.commands(),
            "library.md": generated.library(source),
            "gallery.md": generated.gallery(source, ROOT),
        }.items():
            with (source / page).open("a", encoding="utf-8") as file:
                file.write(f"\n{more}")
        for path in source.glob("*.md"):
            text = path.read_text(encoding="utf-8")
            path.write_text(FIGURE.sub(r"![\1](images/\1.png)", text), encoding="utf-8")
        options = ["-q", "--fail-on-warning", "-c", HERE, "-d", Path(scratch, "trees")]
        if failed := build_main([*map(str, (*options, source, built))]):
            return failed
        shutil.rmtree(ROOT / "site", ignore_errors=True)
        shutil.copytree(built, ROOT / "site")
    print(f"Open {ROOT / 'site' / 'index.html'}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
