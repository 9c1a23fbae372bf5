"""Where the book's files are, and what its stored notebooks hold."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

CHAPTERS = Path(__file__).resolve().parents[1]
FIGURES = CHAPTERS.parent / "figures"


def sources() -> list[Path]:
    """Each chapter's Markdown file, in order."""
    return sorted(CHAPTERS.glob("[0-9]*.md"))


def notebooks() -> list[Path]:
    """Each chapter's stored run, in order."""
    return sorted(CHAPTERS.glob("[0-9]*.ipynb"))


def read(path: Path) -> Any:
    """A notebook or a figure's numbers."""
    return json.loads(path.read_text(encoding="utf-8"))


def outputs(notebook: Any) -> Iterator[Any]:
    """Every output of every cell."""
    return (output for cell in notebook["cells"] for output in cell.get("outputs", ()))


def records(notebook: Any, kind: str) -> list[Any]:
    """What each ``"claim"`` or ``"figure"`` of a notebook recorded."""
    kept = (output.get("metadata", {}).get("kit", {}) for output in outputs(notebook))
    return [record[kind] for record in kept if kind in record]


def data(*names: str) -> Path:
    """The folder of public networks, which must hold ``names``.

    This call marks its chapter: without those entries the stored run is kept, and not verified.
    """
    if reason := _lacking(names):
        raise FileNotFoundError(f"this chapter {reason}")
    return Path(os.environ["TAXCORE_DATA"])


def missing_data(chapter: Path) -> str | None:
    """Why a chapter cannot run here, or ``None`` if it can."""
    text = chapter.with_suffix(".md").read_text(encoding="utf-8")
    calls = re.findall(r"kit\.data\(([^)]*)\)", text)
    return _lacking(tuple(re.findall(r'"([^"]+)"', "".join(calls)))) if calls else None


def _lacking(names: tuple[str, ...]) -> str | None:
    folder = os.environ.get("TAXCORE_DATA")
    if not folder or not Path(folder).is_dir():
        return "needs the public networks: set TAXCORE_DATA to their folder"
    absent = [name for name in names if not (Path(folder) / name).exists()]
    return f"needs {', '.join(absent)} in TAXCORE_DATA" if absent else None
