"""The package's shape: imports, extras, and what earlier releases stored."""

import ast
import dataclasses
import graphlib
import importlib.util
import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import nongauss as ng
from cases import CASES

STORED = Path(__file__).parent / "stored"


def test_imports_run_one_way():
    root, graph = Path(ng.__file__).parent, {}
    for path in root.rglob("*.py"):
        name = ".".join(path.relative_to(root.parent).with_suffix("").parts)
        package, graph[name] = name.rpartition(".")[0], set()
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.level:
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                graph[name] |= {base, *(f"{base}.{alias.name}" for alias in node.names)}
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert (
        order.index("nongauss._input")
        < order.index("nongauss._result")
        < order.index("nongauss._allpass.model")
    )


def test_every_message_is_ascii():
    """Redirected output on Windows has a code page, and printing anything else would raise."""
    root, strays = Path(ng.__file__).parent, []
    for path in set(root.rglob("*.py")) - {root / "plot.py"}:
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        # The reader's constants spell what it recognises in files.
        if path.parent.name == "_reading":
            nodes = [it for node in nodes if isinstance(node, ast.Call) for it in messages(node)]
        texts = (it.value for it in set(nodes) - docstrings if isinstance(it, ast.Constant))
        strays += [text for text in texts if not str(text).isascii()]
    assert not strays


def messages(call):
    return ast.walk(call) if ast.unparse(call.func).endswith(("Error", "Warning")) else ()


def test_importing_the_package_loads_nothing_slow():
    script = "import sys, nongauss; print({'pandas', 'scipy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
    assert all(hasattr(ng, name) for name in ng.__all__)


def test_a_first_analysis_leaves_out_scipys_slowest_modules():
    script = """if True:
        import sys, nongauss as ng
        ng.analyze(ng.simulate.allpass([0.5], 500, rng=0))
        ng.NoncausalAR(ng.simulate.noncausal_ar([], [0.8], 500, rng=0), 1).fit().forecast(1)
        print({"scipy.signal", "scipy.stats"} & set(sys.modules))
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ng.MissingExtraError, match=r'pip install "\.\[plot\]"'):
        ng.plot.hill(ng.simulate.ar([], 100, rng=0))


CASES_0_1 = [case for case in CASES if case.name in ("allpass", "ar", "noncausal", "arma")]


@pytest.mark.parametrize("case", CASES_0_1, ids=str)
def test_results_stored_by_release_0_1_still_open(case):
    stored = json.loads((STORED / "0.1.json").read_text(encoding="utf-8"))[str(case)]
    unpickled = pickle.loads((STORED / "0.1.pickle").read_bytes())[str(case)]
    restored = case.fix(stored["series"], stored["result"]["params"])
    assert unpickled.params.to_dict() == stored["result"]["params"]
    assert unpickled.bse.to_dict() == stored["result"]["bse"]
    assert_allclose(restored.resid, unpickled.resid, atol=1e-8)
    assert stored["result"]["model"] in type(unpickled).__name__
    assert not any("widened by" in note for note in unpickled.summary().notes)
    # What was not computed before it was stored has to be computed from what was.
    tests = [res.diagnostics().loc["Ljung-Box", "pvalue"] for res in (unpickled, restored)]
    assert tests[0] == pytest.approx(tests[1])
    assert unpickled.bootstrap(3, rng=0, n_jobs=1).draws.shape[1] == len(unpickled.params)


@pytest.mark.parametrize(
    ("model", "method", "options"),
    [
        (ng.AllPass, "ml", {"df": 4}),
        (ng.AllPass, "ml", {"dist": "logistic"}),
        (ng.AllPass, "rank", {"scores": "van-der-waerden"}),
        (ng.AllPass, "rank", {"scores": "arctan(20)"}),
        (ng.HeavyTailAR, "ltts", {}),
        (ng.NoncausalAR, "ml", {"df": 4}),
        (lambda y, order: ng.NoninvertibleARMA(y, (order, order)), "ml", {"df": 4}),
    ],
)
def test_a_dictionary_keeps_the_method_and_the_noise_law(model, method, options):
    model = model(ng.simulate.allpass([0.5], 800, rng=0), 1)
    res = model.fit(method, **options)
    stored = json.loads(json.dumps(res.to_dict()))
    restored = model.fix(stored["params"], **stored["options"])
    assert restored.summary().facts["Method"] == res.summary().facts["Method"]
    assert restored.llf == pytest.approx(res.llf)
    assert_allclose(restored.bse, res.bse, rtol=1e-6)


def test_an_order_table_stored_as_a_frame_still_opens():
    res = ng.NoncausalAR(ng.simulate.noncausal_ar([0.3], [0.8], 200, rng=0)).fit()
    as_released = dataclasses.replace(res, _order_table=res.order_table)
    assert pickle.loads(pickle.dumps(as_released)).order_table.equals(res.order_table)


def test_the_second_steps_tables_stored_by_release_0_1_still_open():
    stored = json.loads((STORED / "0.1.json").read_text(encoding="utf-8"))
    results = pickle.loads((STORED / "0.1.pickle").read_bytes())
    cases = [case for case in CASES_0_1 if results[str(case)].method == "two-step"]
    assert len(cases) == 2
    for case in cases:
        table = results[str(case)].two_step.table
        refitted = case.fit(stored[str(case)]["series"]).two_step.table
        assert (table.index.name, list(table)) == ("order", list(refitted))
        # The other columns rest on f(0), which release 0.1 put a little too high.
        columns = ["phi_pp", "objective"]
        assert_allclose(table[columns], refitted[columns], rtol=1e-4)
        assert_allclose(table, refitted, rtol=0.1)
