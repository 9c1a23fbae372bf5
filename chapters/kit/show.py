"""Cell outputs as Markdown, which Jupyter and the built book both render."""

import inspect
import textwrap
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

from IPython.display import display


def show(markdown: str, **record: Any) -> None:
    """Display ``markdown``, and keep ``record`` beside it in the notebook for the book's build."""
    display({"text/markdown": markdown}, raw=True, metadata={"kit": record} if record else {})


def text(value: Any, digits: int = 4) -> str:
    """A value as it is shown: whole numbers in full, others to ``digits`` significant digits."""
    if isinstance(value, Real) and not isinstance(value, Integral):
        return "0" if abs(float(value)) < 1e-13 else f"{value:.{digits}g}"
    return str(value)


def pipe_table(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 4) -> str:
    """The Markdown of a table."""
    lines = [[text(cell, digits).replace("|", r"\|") for cell in row] for row in [header, *rows]]
    if any(len(line) != len(header) for line in lines):
        raise ValueError(f"every row needs {len(header)} cells, one for each heading")
    lines.insert(1, ["---"] * len(header))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 4) -> None:
    """Show a table. Cells may hold Markdown and maths."""
    show(pipe_table(header, rows, digits))


def source(*objects: Any) -> None:
    """Show the real source of functions, methods or classes."""
    code = "\n".join(textwrap.dedent(inspect.getsource(item)) for item in objects)
    show(f"````python\n{code}````")
