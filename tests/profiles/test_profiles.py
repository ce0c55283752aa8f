import re
from pathlib import Path

import pytest

from eewd.core.errors import InputError
from eewd.profiles.load import BUILT_IN, load_profile
from eewd.profiles.write import to_toml

GLOBAL = load_profile("global", Path())


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "own.toml").write_text(text, encoding=encoding)
    return load_profile("own.toml", tmp_path)


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_written_profile_reads_back_whole(tmp_path, name):
    profile = load_profile(name, Path()).model_copy(update={"station_terms": {'X"X.é\\': 0.25}, "source": 'a "b"\nc'})
    assert load(tmp_path, to_toml(profile)) == profile


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_manuals_example_changes_only_the_crust(tmp_path, encoding):
    example = re.search(
        r"```toml\n(.*?)```", (Path(__file__).parents[2] / "docs/analysis/profiles.md").read_text(), re.S
    )[1]
    profile = load(tmp_path, example, encoding)
    assert profile.crust.layers[1] == (15, 6.6)
    assert profile.model_copy(update={"crust": GLOBAL.crust}) == GLOBAL


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("format = 2", "upgrade"),
        ("format = 1\nbase = 'mars'", "sichuan-yunnan"),
        ("format = 1\n[crust]\nvp_sv = 1.8", "crust.vp_sv"),
        ("format = 1\n[crust]\nlayers = [[5, 6.0]]", "0 km"),
        ("format = ", "not valid TOML"),
    ],
)
def test_a_bad_profile_is_explained(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        load(tmp_path, text)


def test_a_misspelt_name_gets_a_suggestion(tmp_path):
    with pytest.raises(InputError, match='Did you mean "sichuan-yunnan"'):
        load_profile("sichuan_yunan", tmp_path)
