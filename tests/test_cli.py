import io
import json
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import nongauss as ng
from nongauss._cli import main


@pytest.fixture
def run(capsys):
    def call(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as exit:
            status = exit.code
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def prices(tmp_path):
    values = 100 * np.exp(ng.simulate.ar([0.5], 400, rng=0).cumsum() / 100)
    frame = pd.DataFrame(
        {"Close": values, "Volume": 5}, pd.date_range("2020-01-01", periods=400, name="Date")
    )
    frame.iloc[[10, 50], 0] = np.nan
    frame.to_csv(tmp_path / "prices.csv")
    return tmp_path / "prices.csv", frame["Close"].dropna()


@pytest.mark.parametrize(
    ("transform", "apply"),
    [("log", np.log), ("diff", pd.Series.diff), ("log-return", lambda s: np.log(s).diff())],
)
def test_a_fit_equals_the_librarys_on_the_same_range(transform, apply, prices, run):
    path, close = prices
    options = "--column", "close", "--order", 2, "--start", "2020-02", "--end", "2020", "--json"
    report = json.loads(run("fit", "ar", path, "--transform", transform, *options)[1])
    with ng._errors.collect_warnings():
        expected = ng.HeavyTailAR(apply(close["2020-02":"2020"]), 2).fit()
    assert report["params"] == pytest.approx(expected.params.to_dict())
    assert (report["data"]["missing_dropped"], report["data"]["last"]) == (1, "2020-12-31")


@pytest.mark.parametrize(
    ("model", "coefficients", "order", "name", "truth"),
    [
        ("allpass", ["--phi", 0.5], [], "phi.1", 0.5),
        ("ar", ["--phi", 0.8, -0.3, "--noise", "pareto:1.5"], [], "ar.L2", -0.3),
        ("noncausal", ["--lag", 0.3, "--lead", 0.8], [], "lead.1", 0.8),
        ("arma", ["--ar", 0.6, "--ma", 2], ["--order", 1, 1], "ma.L1", 2),
    ],
)
def test_simulate_pipes_into_fit(model, coefficients, order, name, truth, run, monkeypatch):
    text = run("simulate", model, *coefficients, "-n", 2000, "--seed", 1)[1]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    report = json.loads(run("fit", model, "-", *order, "--json")[1])
    assert abs(report["params"][name] - truth) < 4 * report["bse"][name]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["analyze", "FILE"], "--column"),
        (["analyze", "FILE", "--column", "close", "--missing", "raise"], "2020-01-11"),
        (["analyze", "FILE", "--column", "volume"], "constant"),
        (
            ["analyze", "FILE", "--column", "close", "--start", "June"],
            "--start must be written like",
        ),
        (["analyze", "FILE", "--column", "close", "--start", "2030"], "runs from 2020-01-01"),
        (["analyze", "FILE", "--transform", "sqrt"], "invalid choice"),
        (["analyze", "absent\x1b[2J.csv"], "absent\\x1b"),
        (["fit", "arma", "FILE", "--column", "close"], "--order takes two numbers"),
        (["fit", "ar", "FILE", "--column", "close", "--method", "ols"], "method must be one of"),
    ],
)
def test_bad_input_gives_one_line_and_keeps_the_old_report(
    arguments, message, prices, run, tmp_path
):
    (report := tmp_path / "report.html").write_text("old")
    status, out, err = run(*(prices[0] if a == "FILE" else a for a in arguments), "--html", report)
    assert (status > 0, out, err.count("\n"), report.read_text()) == (True, "", 1, "old")
    assert message in err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["prices.csv", "report.html"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ar", "--phi", 1], "unit circle"),
        (["ar"], "needs --phi"),
        (["ar", "--ma", 1], "does not apply"),
        (["ar", "--phi", 0, "--noise", "t"], "--noise must be"),
    ],
)
def test_bad_simulations_are_refused(arguments, message, run):
    status, _, err = run("simulate", *arguments)
    assert status == 1
    assert message in err


def test_the_remedies_that_warnings_name_are_options(run, tmp_path):
    path = tmp_path / "series.csv"
    run("simulate", "arma", "--ma", "-2e0", "--noise", "uniform", "--seed", 0, "--output", path)
    fit = "fit", "arma", path, "--order", 0, 1, "--json"
    report = json.loads(run(*fit, "--method", "two-step", "--allpass", "kurtosis")[1])
    assert abs(report["params"]["ma.L1"] + 2) < 4 * report["bse"]["ma.L1"]
    assert json.loads(run(*fit, "--df", 4)[1])["options"] == {"df": 4}
    assert "--df does not apply" in run("fit", "ar", path, "--df", 4)[2]
    for order in ([], ["--order", 1]):
        assert json.loads(run("fit", "allpass", path, *order, "--from-rest", "--json")[1])[
            "from_rest"
        ]
    assert "--from-rest does not apply" in run("fit", "ar", path, "--from-rest")[2]


@pytest.mark.parametrize("order", [(), ("--order", 1)])
def test_the_remedies_that_allpass_warnings_name_have_options(order, run, tmp_path):
    pd.Series(ng.simulate.allpass([0.5], 600, rng=0)).to_csv(
        path := tmp_path / "x.csv", index=False, header=["x"]
    )

    def fit(*options):
        return json.loads(run("fit", "allpass", path, *order, *options, "--json")[1])

    assert fit("--center", "median")["center"] == "median"
    assert fit("--scores", "van-der-waerden")["options"]["scores"] == "van-der-waerden"
    assert fit("--method", "ml", "--dist", "logistic")["options"]["dist"] == "logistic"
    assert "--center does not apply" in run("fit", "ar", path, *order, "--center", "median")[2]


def test_a_report_never_replaces_its_input_or_fails_with_a_traceback(prices, run):
    path, options = prices[0], ("--column", "close", "--html")
    assert "overwrite the input" in run("analyze", path, *options, path)[2]
    assert "cannot write" in run("analyze", path, *options, path.parent / "absent" / "out.html")[2]


def test_names_stay_text_and_the_report_is_self_contained(run, tmp_path):
    name = "<script>$x^{$\x1b[31m"
    pd.DataFrame({name: ng.simulate.allpass([0.5], 600, rng=0)}).to_csv(
        path := tmp_path / ("&lt.csv" if sys.platform == "win32" else "<img src=x>.csv")
    )
    status, out, _ = run("analyze", path, "--html", tmp_path / "report.html")
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert (status, "\x1b" in out, "<script>" in out) == (0, False, True)
    assert not {"script", "link"} & {tag for tag, _ in tags}
    assert [attributes["src"][:15] for tag, attributes in tags if tag == "img"] == [
        "data:image/png;"
    ] * 4


@pytest.mark.skipif(sys.platform == "win32", reason="needs /dev and permissions")
def test_output_spares_a_log_and_keeps_a_files_permissions(run, tmp_path):
    command = ["simulate", "ar", "--phi", "0.5", "-n", "2", "--seed", "0", "--output"]
    table, path = run(*command[:-1])[1], tmp_path / "log"
    program = [sys.executable, "-m", "nongauss", *command]
    path.write_text("earlier\n")
    with path.open("a") as log:
        for name in ("-", "/dev/stdout"):
            subprocess.run([*program, name], stdout=log, cwd=tmp_path)
        run(*command, f"/dev/fd/{log.fileno()}")
    assert table.startswith("t,value")
    assert path.read_text() == "earlier\n" + 3 * table
    path.chmod(0o600)
    run(*command, path)
    assert (path.read_text(), path.stat().st_mode & 0o777) == (table, 0o600)


def test_python_dash_m():
    outcome = subprocess.run(
        [sys.executable, "-m", "nongauss", "--version"], capture_output=True, text=True
    )
    assert outcome.stdout == f"nongauss {ng.__version__}\n"


def test_the_hang_seng_download(real_data, run):
    path = real_data / "downloads" / "yahoo_null_rows_HSI.csv"
    report = json.loads(
        run("analyze", path, "--column", "close", "--transform", "log-return", "--json")[1]
    )
    assert (report["nobs"], report["tails"]) == (490, "heavy")


def test_the_negative_oil_price_is_named(real_data, run):
    status, _, err = run("analyze", real_data / "series" / "wti_daily.csv", "--transform", "log")
    assert status == 1
    assert "2020-04-20" in err


def test_json_carries_what_the_order_selection_warns_of(tmp_path, run, rng):
    x = ng.simulate.allpass([0.3, 0.4], 500, rng=rng)
    x[-4] = 200
    pd.DataFrame({"x": x}).to_csv(tmp_path / "x.csv", index=False)
    report = json.loads(run("fit", "allpass", tmp_path / "x.csv", "--json")[1])
    assert sum("the last values are huge" in it for it in report["warnings"]) == 1
    assert any("Every order is fitted" in it for it in report["notes"])


@pytest.mark.parametrize(
    ("written", "bound", "first"),
    [("-05:00", "-05:00", 14), ("-05:00", "Z", 9), ("-05:00", "", 9), ("", "-05:00", 9)],
)
def test_a_range_follows_its_utc_offset(written, bound, first, tmp_path, run):
    hours = pd.date_range("2020-01-01", periods=200, freq="h").strftime(f"%Y-%m-%dT%H:%M{written}")
    pd.Series(ng.simulate.ar([0.5], 200, rng=0), hours).to_csv(path := tmp_path / "hours.csv")
    bounds = "--start", f"2020-01-02T09:00{bound}", "--end", f"2020-01-07T09:00{bound}"
    data = json.loads(run("fit", "ar", path, "--order", 1, *bounds, "--json")[1])["data"]
    assert (pd.Timestamp(data["first"]).hour, data["rows"]) == (first, 5 * 24 + 1)


@pytest.mark.parametrize(("transform", "undo"), [("log", np.exp), ("diff", np.cumsum)])
def test_a_transform_does_not_hide_the_gaps(transform, undo, tmp_path, run):
    y = undo(ng.simulate.arma([], [1.03], 1000, rng=0) / 100)
    y[50::100] = np.nan
    pd.Series(y, pd.date_range("2000", periods=1000)).to_csv(path := tmp_path / "y.csv")
    _, *streams = run("fit", "arma", path, "--order", 0, 1, "--transform", transform)
    assert "such a join" in " ".join("".join(streams).split())
