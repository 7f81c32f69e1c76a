"""`bench --score`, on the references written out as other programs would write them."""

import csv

import numpy as np
import pandas as pd
import pytest

from oracle.bench.answers import score_folder
from oracle.cli import main
from oracle.testing import problem, problems

CIRCLE, ROOTS = problem("circle"), problem("lambert-small-region")
HOPF, CHART = problem("mackey-glass-hopf"), problem("switching-chart")
RUN = pd.DataFrame(np.c_[CIRCLE.times, CIRCLE.reference], columns=["t", *CIRCLE.states])
FROM_ZERO = pd.DataFrame(np.r_[[[0, *CIRCLE.initial]], RUN])
PARTS = pd.DataFrame({"re": ROOTS.reference.real, "im": ROOTS.reference.imag})
BARE = {"header": False, "index": False}
PLAIN = RUN.to_csv(index=False)


def scored(folder, chosen, content):
    data = content if isinstance(content, bytes) else content.encode()
    (folder / f"{chosen.id}.csv").write_bytes(data)
    (run,), faults = score_folder(folder, [chosen], [chosen.id], None)
    return run, faults


@pytest.mark.parametrize(
    ("chosen", "content"),
    [
        (CIRCLE, PLAIN),
        (CIRCLE, RUN.to_csv()),
        (CIRCLE, RUN.to_csv(header=False)),
        (CIRCLE, RUN.to_csv(**BARE)),
        (CIRCLE, RUN.iloc[:, 1:].to_csv(**BARE)),
        (CIRCLE, RUN.iloc[:, 1:].to_csv(header=False)),
        (CIRCLE, RUN.iloc[::-1, ::-1].to_csv(index=False)),
        (CIRCLE, RUN.to_csv(quoting=csv.QUOTE_ALL, lineterminator="\r\n").encode("utf-8-sig")),
        (CIRCLE, RUN.to_csv(sep="\t", index=False).encode("utf-16")),
        (CIRCLE, RUN.to_csv(sep=";", decimal=",")),  # write.csv2
        (CIRCLE, RUN.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC)),
        (CIRCLE, RUN.rename(index="row {}".format).to_csv(header=False)),
        (CIRCLE, RUN.to_csv(index=False, float_format="%.5g")),  # MATLAB's csvwrite
        (CIRCLE, "# name: a\n" + RUN.to_string(float_format="%.9e".__mod__, **BARE) + "\n\n"),
        (CIRCLE, PLAIN.replace("\n", ",\n") + ",,,\n"),
        (CIRCLE, RUN.T.to_csv(**BARE)),
        (CIRCLE, FROM_ZERO.to_csv(index=False)),
        (CIRCLE, FROM_ZERO.to_csv(index=False, header=["time", "1", "2"])),  # deSolve
        (CIRCLE, FROM_ZERO.iloc[:, 1:].to_csv(**BARE)),
        (CIRCLE, pd.DataFrame(CIRCLE.reference).to_csv(index=False)),
        (ROOTS, PARTS.to_csv()),
        (ROOTS, PARTS.to_csv(**BARE)),
        (ROOTS, pd.DataFrame(PARTS.values).to_csv(index=False)),
        (ROOTS, PARTS[["im", "re"]].assign(multiplicity=1).to_csv(index=False)),
        (ROOTS, "\n".join(map(str, ROOTS.reference))),
        (ROOTS, "\n".join(f"{z.real} + {z.imag}im" for z in ROOTS.reference)),
        (ROOTS, ",".join(f"{z.real}{z.imag:+}i" for z in ROOTS.reference)),
        (HOPF, f"{HOPF.reference},{HOPF.frequency}"),
        (HOPF, f'"","x"\n"1",{HOPF.reference}\n"2",{HOPF.frequency}'),
        (HOPF, f"frequency,value\n{HOPF.frequency},{HOPF.reference}"),
        (HOPF, f"{HOPF.reference}"),
        (CHART, pd.DataFrame(CHART.reference).to_csv(**BARE)),
        (CHART, pd.DataFrame(CHART.reference, *CHART.axes).to_csv()),
    ],
    ids=lambda value: getattr(value, "kind", ""),
)
def test_each_layout_is_read(tmp_path, chosen, content):
    run, faults = scored(tmp_path, chosen, content)
    assert (run.status, faults) == ("ok", [])


@pytest.mark.parametrize(
    ("chosen", "content", "status", "detail"),
    [
        (CIRCLE, (RUN * [1, 1, 1.01]).to_csv(), "wrong", "error 1.0e-02"),
        (CIRCLE, RUN.iloc[:, [0, 2, 1]].to_csv(**BARE), "wrong", "error"),
        (CIRCLE, RUN.assign(x=np.nan).to_csv(na_rep="NA"), "failed", "first at t ="),
        (CIRCLE, RUN.assign(y=np.nan).to_csv(na_rep="#N/A", **BARE), "failed", "NA"),
        (ROOTS, PARTS[1:].to_csv(), "wrong", "misses 1"),
        (ROOTS, "re,im\n", "wrong", "misses"),
        (HOPF, f"{HOPF.reference},{HOPF.frequency * 1.001}", "wrong", "error 1.0e-03"),
        (HOPF, "NA,NA", "failed", "NA"),
        (CHART, pd.DataFrame(CHART.reference.T).to_csv(), "wrong", "wrong"),
    ],
    ids=lambda value: getattr(value, "kind", ""),
)
def test_a_bad_answer_is_not_a_bad_file(tmp_path, chosen, content, status, detail):
    run, faults = scored(tmp_path, chosen, content)
    assert (run.status, faults) == (status, []) and detail in run.detail


@pytest.mark.parametrize(
    ("chosen", "content", "message"),
    [
        (CIRCLE, "", "it is empty"),
        (CIRCLE, b"PK\x03\x04\x00\xff", "not text"),
        (CIRCLE, "no answer today", "no numbers"),
        (CIRCLE, "t,x,y\n1,2,3\n2,oops,4", "line 3, column 2: `oops`"),
        (CIRCLE, "1,oops,3\n2,3,4", "line 1, column 2: `oops`"),
        (CIRCLE, "1,2,3\noops,3,4", "line 2, column 1: `oops`"),
        (CIRCLE, "t,x,y\n1,2,3\n\n2,4", "line 4 has 2 cells"),
        (CIRCLE, RUN[:-1].to_csv(), f"no t = {CIRCLE.times[-1]:.10g}"),
        (CIRCLE, RUN.iloc[:, :2].to_csv(index=False), "20 rows of 2 numbers"),
        (CIRCLE, RUN.iloc[1:, 1:].to_csv(**BARE), "19 rows of 2 numbers"),
        (ROOTS, "5,6,7,8", "re, im"),
        (HOPF, "5,6,7", "value, frequency"),
        (CHART, "5,6,7", "100 rows"),
        (CIRCLE, RUN.iloc[:, :2].to_csv(**BARE), "with the columns t"),
        (CIRCLE, pd.concat([RUN, RUN * [1, 2, 2]]).to_csv(index=False), "different rows for t"),
        (problem("smooth-sine"), '"x"\n0,84\n0,91\n', "decimal points"),
    ],
    ids=lambda value: getattr(value, "kind", ""),
)
def test_a_bad_file_is_named_with_the_place(tmp_path, chosen, content, message):
    run, (fault,) = scored(tmp_path, chosen, content)
    assert run.status == "failed" and f"{chosen.id}.csv: " in fault and message in fault


def test_the_command_scores_what_it_can(tmp_path, capsys):
    command = ["bench", "--score", str(tmp_path), "--only=circle", "--only=unit-delay"]
    (tmp_path / "circle.csv").write_text(PLAIN)
    assert main(command) == 0 and "1 of 2 have no file: unit-delay" in capsys.readouterr().out
    (tmp_path / "circle.csv").write_text((RUN * [1, 1, 1.01]).to_csv())
    assert (main(command), main([*command, "--tolerance=0.02"])) == (1, 0)
    for name in ("stif.csv", "dde_circle.csv", "stiff.xlsx"):
        (tmp_path / name).write_text(PLAIN)
    capsys.readouterr()
    assert main(command) == 2
    out, err = capsys.readouterr()
    assert "circle: error 1.0e-02" in out
    assert all(text in err for text in ("Did you mean `stiff`", "Remove one", "Save it as"))


def test_a_cause_is_suggested(tmp_path, capsys):
    for each in problems(kind="ivp"):
        np.savetxt(tmp_path / f"{each.id}.csv", each.reference * (1 + ("neutral" in each.tags)))
    assert main(["bench", "--score", str(tmp_path)]) == 1
    assert "neutral" in capsys.readouterr().out.partition("Likely causes")[2].splitlines()[1]
