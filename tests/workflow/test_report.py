import base64
import re

import yaml

from tests.workflow.study import BIN, ROOT, Study, finish


def test_the_paper_config_scaled_down_runs_through_to_the_report(tmp_path):
    config = yaml.safe_load((ROOT / "config" / "paper.yaml").read_text())
    sizes = {"ising": {"qubits": 3, "layers": 1}, "width": {"qubits": 64}, "depth": {"layers": 2}}
    for name, experiment in config["experiments"].items():
        experiment["circuits"] |= {"instances": 1, **sizes[name]}
        experiment["shots"] = experiment["shots"][:2]
    config["experiments"]["width"]["circuits"]["instances"] = 2
    study = Study(tmp_path, "out")
    study.config.write_text(yaml.safe_dump(config))
    command = [BIN / "snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "2"]
    command += ["--configfile", study.config, "--config", "results=out"]
    for extra in ([], ["--report", "report.html"]):
        done = finish([*command, *extra], cwd=tmp_path)
        assert done.returncode == 0, done.stdout

    assert not (tmp_path / "results").exists()
    factors = {row["method"]: row for row in study.rows("paper_comparison.csv")}
    assert (factors["vncdr"]["study"], factors["vncdr"]["paper"]) == ("Random Q=64 p=6", "2.7")
    assert float(factors["vncdr"]["ours"]) > 1
    report = (tmp_path / "report.html").read_text()
    for name in [*sizes, "paper_comparison.html", "errors.png", "estimates.csv"]:
        assert name in report


def test_names_stay_text(undisturbed_files, tmp_path):
    """Read as mathematics, `$x^$` would have stopped the figure that names the circuits."""
    study = undisturbed_files.copy(tmp_path / "study")
    assert {row["circuit"] for row in study.rows()} == {"'=A1", "<b>$x^$"}
    assert {row["observable"] for row in study.rows()} == {"'=A1", "<b>", "$x$"}
    assert (study.results / "tiny" / "figures" / "circuits.png").stat().st_size

    study.run("--report", "report.html")
    report = (study.folder / "report.html").read_text()
    pages = re.findall(r"data:text/html;[^,]*base64,([\w+/=]+)", report)
    assert pages and "values.png" in report
    for page in [report, *(base64.b64decode(page).decode() for page in pages)]:
        assert "<b>$x^$" not in page
