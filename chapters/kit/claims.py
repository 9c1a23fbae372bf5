"""Checks that raise when false, and the table and tally made from their stored records."""

import re
from collections import Counter
from typing import Any

import numpy as np

from kit import stored
from kit.show import pipe_table, show, text

VERDICTS = ("holds", "fails as printed", "holds once repaired")
"""Where a statement's checks differ, the later verdict here is the statement's."""

KINDS = ("exact", "symbolic", "sampled")

NUMBERED = {"Theorem": 1, "Proposition": 3, "Lemma": 12, "Algorithm": 3, "Figure": 2}
"""How many of each the paper has. Every one needs a check."""

_ORDER = [*NUMBERED, "Protocol", "Definition", "Assumption", "Remark", "Section", "Appendix"]
_PAPER = re.compile(rf"({'|'.join(_ORDER[:-2])}) (\d+)|(Section|Appendix) ([\dA-E][.\d]*)")


def claim(
    statement: str,
    says: str,
    ok: Any = None,
    *,
    kind: str,
    verdict: str = "holds",
    measured: float | None = None,
    bound: float | None = None,
) -> None:
    """Raise unless the check passes; otherwise show it and record it for the table of claims.

    ``statement`` is the paper's if it reads like "Lemma 6" or "Section 4.2", and ours otherwise.
    ``ok`` is one truth value or many. With ``measured`` and ``bound`` the check also needs
    ``measured <= bound``, or the reverse for the verdict "fails as printed".
    """
    if kind not in KINDS or verdict not in VERDICTS:
        raise ValueError(f"kind must be one of {KINDS}, and verdict one of {VERDICTS}")
    if (measured is None) != (bound is None) or (ok is None and bound is None):
        raise ValueError("a claim needs ok, or measured and bound, or all three")
    if ok is not None:
        truths = np.asarray(ok)
        if truths.dtype != bool or not truths.size:
            raise ValueError(f"ok must hold at least one True or False, and nothing else: {ok!r}")
        if not truths.all():
            where = np.flatnonzero(~truths)[:10].tolist()
            raise AssertionError(f"{statement}: the check failed at {where}: {says}")
    tightness = ""
    if measured is not None and bound is not None:
        if not (measured > bound if verdict == "fails as printed" else measured <= bound):
            raise AssertionError(f"{statement}: measured {measured} against {bound}: {says}")
        tightness = f"{text(measured, 3)} against {text(bound, 3)}"
    says = " ".join(says.split())
    record = dict(statement=statement, says=says, kind=kind, verdict=verdict, tightness=tightness)
    ending = f" Measured {tightness}." if tightness else ""
    show(f"**{statement}: {verdict}** ({kind} check). {says}{ending}", claim=record)


def label(chapter: str, count: int) -> str:
    """The link target of a chapter's ``count``-th check."""
    return f"check-{chapter}-{count}"


def grouped(paper: bool) -> dict[str, list[dict[str, str]]]:
    """The stored checks of the paper's statements in its order, or of ours in the book's."""
    groups: dict[str, list[dict[str, str]]] = {}
    for path in stored.notebooks():
        for count, record in enumerate(stored.records(stored.read(path), "claim"), 1):
            if bool(_PAPER.fullmatch(record["statement"])) == paper:
                where = f"[ch. {int(path.stem[:2])}](#{label(path.stem, count)})"
                groups.setdefault(record["statement"], []).append(record | {"where": where})
    return {name: groups[name] for name in sorted(groups, key=_rank)} if paper else groups


def claims_table(paper: bool) -> str:
    """One row a check, under its statement and the statement's overall verdict."""
    rows = []
    for statement, checks in grouped(paper).items():
        for k, check in enumerate(checks):
            name = f"**{statement}** {_verdict(checks)}" if k == 0 else ""
            own = f"*{check['verdict'].capitalize()}.* " * (check["verdict"] != _verdict(checks))
            how = f"{check['kind']}, {check['where']}"
            rows.append([name, own + check["says"], how, check["tightness"]])
    return pipe_table(["Statement", "What is checked", "Check", "Measured against bound"], rows)


def tally() -> str:
    """The paper's statements by verdict, and the number of checks of each kind."""
    paper, ours = grouped(paper=True), grouped(paper=False)
    rows = []
    for verdict, heading in [
        ("holds", "Holds"),
        ("holds once repaired", "Holds once repaired"),
        ("fails as printed", "Fails as printed, with no repair"),
    ]:
        names = [name for name, checks in paper.items() if _verdict(checks) == verdict]
        rows.append([heading, len(names), ", ".join(names) or "none"])
    kinds = Counter(check["kind"] for checks in paper.values() for check in checks)
    return (
        f"{pipe_table(['Verdict', 'Count', 'Statements of the paper'], rows)}\n\n"
        f"These rest on {kinds.total()} checks: {', '.join(f'{kinds[k]} {k}' for k in KINDS)}. "
        f"Another {sum(map(len, ours.values()))} test this book's own claims."
    )


def _verdict(checks: list[dict[str, str]]) -> str:
    return max((check["verdict"] for check in checks), key=VERDICTS.index)


def _rank(statement: str) -> tuple[int, str]:
    word, number = statement.split()
    return _ORDER.index(word), number.zfill(2) if word in NUMBERED else number
