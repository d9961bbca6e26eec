import ast

from support import ROOT

from eqlayer.core import tuning


def test_the_ablation_table_covers_every_tuned_constant():
    module = ast.parse((ROOT / "test/benchmark/ablation.py").read_text(encoding="utf-8"))
    tables = [node for node in module.body if isinstance(node, ast.Assign) and node.targets[0].id.endswith("CHANGES")]
    changed = {name for node in tables for name in ast.literal_eval(node.value)}
    assert changed == {name for name in vars(tuning) if name.isupper()}
