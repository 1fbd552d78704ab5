"""Rules of the source that import-linter cannot hold."""

import ast
from collections import Counter

from hpcpot.kinds.registry import KINDS, part_of
from tests.support.commands import ROOT

SHARED_BY_ALL_KINDS = "tables", "runner", "report", "export", "properties", "potential"


def nodes(folder, kind):
    for path in (ROOT / "hpcpot" / folder).rglob("*.py"):
        yield from (
            node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, kind)
        )


def test_no_two_classes_share_a_name():
    names = Counter(node.name for node in nodes("", ast.ClassDef))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []


def test_shared_code_names_no_kind_and_no_term():
    models = filter(None, (part_of(kind, "model") for kind in KINDS))
    names = {*KINDS, *(term.name for model in models for term in model.TERMS.classes)}
    assert {"crystal", "v3", "axilrod_teller", "rest", "e0"} < names
    texts = {node.value for folder in SHARED_BY_ALL_KINDS for node in nodes(folder, ast.Constant)}
    assert names & texts == set()
