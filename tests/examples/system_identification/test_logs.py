import numpy as np
import pytest
from logs import read_log
from table import LogError

U = np.round(2.5 * np.sin(np.arange(60)), 2)
Y = np.round(1500 * np.cos(0.3 * np.arange(60)), 2)
PLAIN = "".join(f"{u},{y}\n" for u, y in zip(U, Y, strict=True))
NAMED = "u,y\n" + PLAIN
GERMAN = NAMED.replace(",", ";").replace(".", ",")


def rows(pattern):
    return "".join(pattern.format(t=t, u=U[t], y=Y[t]) + "\n" for t in range(60))


def save(folder, content, name="log.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


FORMS = {
    "no header": PLAIN,
    "header": NAMED,
    "unknown names": "volts,speed\n" + PLAIN,
    "title": "Motor test, bench 3, Monday\n\n" + NAMED,
    "title without header": "Motor test\n" + PLAIN,
    "details": "Rate,100\nOperator,lab\n\n" + NAMED,
    "units": "Output (rpm),Input [V]\nrpm,V\n" + rows("{y},{u}"),
    "decimal commas": GERMAN,
    "decimal commas, no header": GERMAN[4:],
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "excel": ("sep=;\r\n" + GERMAN.replace("\n", ";\r\n") + ";;\r\n").encode("utf-8-sig"),
    "utf-16": GERMAN.replace(";", "\t").encode("utf-16"),
    "utf-16 without a mark": NAMED.encode("utf-16-le"),
    "code page": ("Prüfstand\n" + GERMAN).encode("cp1252"),
    "blank rows": NAMED.replace("\n", "\n\n  \n,\n"),
    "old line ends": NAMED.replace("\n", "\r"),
    "numpy": "# u y\n" + rows("{u:.18e} {y:.18e}"),
    "aligned": rows("{u:8.2f}{y:12.2f}  "),
    "comment": NAMED.replace("\n0.35,", "\n# paused\n0.35,"),
    "thousands": rows('"{u}","{y:,.2f}"'),
    "clock": rows("{t},{u},{y}"),
    "index": ",volts,speed\n" + rows("{t},{u},{y}"),
    "dates": "when,volts,speed\n" + rows("2024-03-01 10:00:{t:02},{u},{y}"),
    "extra columns": "time,y,note,load,u\n" + rows("{t},{y},ok,7,{u}"),
    "empty notes": "u,y,note\n" + PLAIN,
}


@pytest.mark.parametrize("form", FORMS)
def test_logs_read_alike(tmp_path, form):
    log = read_log([save(tmp_path, FORMS[form])])
    assert log.u.tolist() == U[:, None].tolist()
    assert log.y.tolist() == Y.tolist()


FAULTS = {
    "no rows of numbers": "u,y\n",
    "save it as CSV": b"PK\x03\x04\x14\x00\x00\x00\x08\x00",
    "line 2: column 2 'y' holds 'n/a'": "u,y\n1,n/a\n" + PLAIN,
    "line 1: column 1 holds 'nan'": "nan,2\n" + PLAIN,
    "line 62: column 2 'y' holds an empty cell": NAMED + "1\n",
    "line 62: .* beyond 1e100": NAMED + "1,1e999\n",
    "line 62: the row does not fit": NAMED + "1,2,3\n",
    "line 61: the row does not fit": rows("{t} {u} {y}") + "60 1\n",
    "line 2: .* if commas are decimal marks": GERMAN.replace(";", ","),
    "line 62: .* '1.5', which is not a plain number": GERMAN + "1.5;2\n",
    "quote": NAMED + '"1,2\n3,4\n',
    "pass --input and --output": "a,b,c\n" + rows("{u},{y},{u}"),
    "cannot tell one output": "time,speed\n" + rows("{t},{y}"),
    "line 62: time goes back": "time,u,y\n" + rows("{t},{u},{y}") + "0,1,1\n",
    "column 1 is constant": rows("5,{y}"),
    "gives 2 samples": "1,2\n3,4\n",
    "at most 1000 columns": ",".join(["1"] * 2_000),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(tmp_path, message):
    with pytest.raises(LogError, match=message):
        read_log([save(tmp_path, FAULTS[message])])


def test_an_ambiguous_mark_is_not_guessed(tmp_path):
    path = save(tmp_path, rows("{t};1,{t:03}"))
    with pytest.raises(LogError, match="pass --decimal"):
        read_log([path])
    assert read_log([path], decimal=",").y[7] == 1.007
    assert read_log([path], decimal=".").y[7] == 1007


def test_columns_are_chosen_by_name_or_number(tmp_path):
    path = save(tmp_path, "a,b,c\n" + rows("{y},{t},{u}"))
    log = read_log([path], ["C", "2"], "a")
    assert log.u.T.tolist() == [U.tolist(), list(range(60))]
    assert log.y.tolist() == Y.tolist()
    with pytest.raises(LogError, match=r"no column is called 'd'.* 3 \('c'"):
        read_log([path], ["d"], "a")
    with pytest.raises(LogError, match="cannot tell"):
        read_log([path], ["a"], "a")


def test_one_file_a_signal(tmp_path):
    u, y = save(tmp_path, rows("{u}") * 2, "u.csv"), save(tmp_path, rows("{y}") * 2, "y.csv")
    assert read_log([u, y], every=2).y.tolist() == Y[::2].tolist() * 2
    commas = save(tmp_path, rows("{u}").replace(".", ","), "commas.csv")
    assert read_log([commas, commas], decimal=",").y.tolist() == U.tolist()
    with pytest.raises(LogError, match="--decimal ,"):
        read_log([commas, commas])
    with pytest.raises(LogError, match=r"u\.csv has 120, .*commas\.csv has 60"):
        read_log([u, commas])


def test_what_is_not_a_small_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("table.LARGEST_FILE", 100)
    paths = {"folder": tmp_path, "cannot read": tmp_path / "no", "larger": save(tmp_path, NAMED)}
    for message, path in paths.items():
        with pytest.raises(LogError, match=message):
            read_log([path])
