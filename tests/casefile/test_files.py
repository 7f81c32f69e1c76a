import pytest

from oracle.casefile import bundled_folder, load_case, load_cases
from oracle.errors import InputError

BUNDLED = sorted((bundled_folder() / "classics").glob("*.toml"))[0]


@pytest.fixture
def write(tmp_path, monkeypatch, edited):
    monkeypatch.chdir(tmp_path)

    def write(name, text=None):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(edited() if text is None else text, encoding="utf-8")

    return write


def test_no_path_gives_the_bundled_cases():
    cases = load_cases([])
    files = [f for part in ("papers", "classics") for f in (bundled_folder() / part).glob("*.toml")]
    assert sorted(case.name for case in cases) == sorted(file.name for file in files)
    assert all(case.bundled for case in cases)


def test_a_bare_name_is_a_bundled_file_unless_there_is_one_here(write):
    assert load_case(BUNDLED.name).passages == load_case(BUNDLED).passages
    assert load_case(BUNDLED.name).bundled
    write(BUNDLED.name)
    assert not load_case(BUNDLED.name).bundled


def test_a_folder_is_searched_in_order_for_case_files_only(write):
    for name in ("z.toml", "b/c.TOML", "a.toml", ".git/d.toml", "._a.toml", "env/e.toml"):
        write(name)
    write("env/pyvenv.cfg", "")
    write("pyproject.toml", "[project")
    write("ruff.toml", "line-length = 100\n[format]\npreview = true")
    assert [case.name for case in load_cases(["."])] == ["a.toml", "c.TOML", "z.toml"]


def test_a_file_named_twice_is_read_once(write, tmp_path):
    write("a.toml")
    assert [case.path for case in load_cases(["a.toml", tmp_path / "a.toml", "."])] == ["a.toml"]


def test_files_of_one_name_are_told_apart(write):
    for name in ("old/x/a.toml", "new/x/a.toml", "new/b.toml"):
        write(name)
    names = [case.name for case in load_cases(["old", "new"])]
    assert names == ["old/x/a.toml", "b.toml", "new/x/a.toml"]


def test_the_errors_of_all_paths_come_together(write):
    write("paper.toml")
    write("empty/notes.txt")
    write("broken/a.toml", "what is this")
    with pytest.raises(InputError) as error:
        load_cases(["papr.toml", "empty", "broken", "paper.toml"])
    missing, empty, broken = str(error.value).splitlines()
    assert missing == "papr.toml: no such file or folder. Did you mean `paper.toml`?"
    assert empty.startswith("empty: there is no case file")
    assert "a.toml:1: not valid TOML" in broken


def test_a_folder_is_not_one_case(tmp_path):
    with pytest.raises(InputError, match="folder"):
        load_case(tmp_path)
