import ast

from support import ROOT

from eqlayer.core import tuning


def test_the_ablation_table_covers_every_tuned_constant():
    module = ast.parse((ROOT / "test/benchmark/ablation.py").read_text(encoding="utf-8"))
    (changes,) = (
        node.value for node in module.body if isinstance(node, ast.Assign) and node.targets[0].id == "CHANGES"
    )
    assert set(ast.literal_eval(changes)) == {name for name in vars(tuning) if name.isupper()}
