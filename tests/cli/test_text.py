"""Names and paths stay text, and a config has a bounded size."""

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf

from fhtstudy import InputError
from fhtstudy.cli.config.expansion import require_bounded
from fhtstudy.cli.config.overrides import as_meant
from fhtstudy.cli.config.yaml_reader import read_yaml
from fhtstudy.model import checks

NUMBER_LIKE = ["123E456", "2026_12_21", "007", "1.10", "1e3", "-5", "true", "inf", "nan", "0x1F"]


def parsed(override):
    (line,) = OverridesParser.create().parse_overrides([as_meant(override)])
    return list(line.sweep_iterator(_text)) if line.is_sweep_override() else line.value()


def _text(value):
    return getattr(value, "text", value)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.yaml").write_text(text, "utf-8")
        return OmegaConf.to_container(read_yaml(tmp_path / "a.yaml")[0])

    return read


@pytest.mark.parametrize(
    "text",
    [*NUMBER_LIKE, "données.csv", "目标", "l'été 2.csv", "~/a#b&c", "a (1).csv", "x=1", r"C:\é\a"],
)
@pytest.mark.parametrize("key", ["layout.file.path", "++layout.a.name", "hydra.run.dir"])
def test_text_on_the_command_line_stays_as_typed(key, text):
    assert parsed(f"{key}={text}") == text


@pytest.mark.parametrize(
    ("override", "value"),
    [
        ("experiment=2024", "2024"),
        ("experiment=null", []),
        ("layout=[2024, é,single]", ["2024", "é", "single"]),
        ("layout.a.name=1e3,é,'b,c'", ["1e3", "é", "b,c"]),
        ("layout.a.name=choice(1_0,2)", ["1_0", "2"]),
        ("layout.a.name=range(1,3)", [1, 2]),
        ("layout.a.name=null", None),
        ("layout.a.name='é, \\'a\\''", "é, 'a'"),
        (r"layout.a.name=é\,\ a", "é, a"),
        ("cache.dir=${oc.env:A,b}/é", "${oc.env:A,b}/é"),
        ("+layout.a={name:1e3, path:'é,1', count:2}", {"name": "1e3", "path": "é,1", "count": 2}),
        ("+layout.a={centers:[[0,1e-1]],path:é}", {"centers": [[0, 0.1]], "path": "é"}),
        ("+layout={a:{sizes:[1,2]}}", {"a": {"sizes": [1, 2]}}),
        ("cluster.directives=[--qos=short]", ["--qos=short"]),
        ("grid.s=[1e-1,lin:0:1:3]", [0.1, "lin:0:1:3"]),
        ("cluster.prologue=['a b', \"c,d\"]", ["a b", "c,d"]),
    ],
)
def test_the_rest_of_hydras_grammar_is_kept(override, value):
    assert parsed(override) == value


@pytest.mark.parametrize("text", [*NUMBER_LIKE, "no", "1:30:00", "2026-12-21"])
def test_text_in_yaml_stays_as_typed(read, text):
    config = f"defaults: [{{layout: [{text}]}}]\n{text}: {{name: &n {text}, path: *n, count: 1e1}}"
    assert read(config) == {
        "defaults": [{"layout": [text]}],
        text: {"name": text, "path": text, "count": 10},
    }


@pytest.mark.parametrize(
    "text", ["010", "-007", "09", "1_000", "1e3", "-.5", "inf", "-INF", ".inf", "0x1F", "1:10"]
)
def test_yaml_has_the_numbers_of_the_command_line(read, text):
    assert checks.as_meant(read(f"a: {text}")["a"]) == checks.as_meant(parsed(f"a={text}"))


def test_aliases_and_merges_work(read):
    config = read("a: &a {count: &n 2, name: null}\nb: {<<: *a, name: *n}\nc: *n")
    assert config == {"a": {"count": 2, "name": None}, "b": {"count": 2, "name": "2"}, "c": 2}


def test_no_break_spaces_from_a_web_page(read):
    assert read("a:\n\xa0\xa0name:\xa0b\xa0c") == {"a": {"name": "b\xa0c"}}


def levels(line, count):
    return "a0: &a0 1\n" + "".join(line.format(n=n + 1, m=n) + "\n" for n in range(count))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (levels("a{n}: &a{n} [" + "*a{m}," * 9 + "]", 9), "line 7: .* over 100,000 values"),
        (levels("a{n}: &a{n} [*a{m}]", 40), "nested over 32 deep"),
        ("a: &a " + "x" * 10**4 + "\nb: [" + "*a," * 2000 + "]", "over 100,000 values"),
        ("a: &a [1, *a]", "line 1: .* refers to itself"),
        ("a: &a {<<: *a}", "refers to itself"),
        ("a: " + "[" * 5000 + "]" * 5000, "nested over 32 deep"),
        ("a: " + "${" * 5000 + "b" + "}" * 5000, "nested over 32 deep"),
        ("#" * 5_000_000, "over 4,000,000 characters"),
    ],
    ids=range(8),
)
def test_yaml_is_measured_with_its_aliases_expanded(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "reference", ["${x.a%d}", "${.a%d}", "${oc.select:x.a%d,1}", "${${x.key}[a%d]}"]
)
def test_a_config_is_measured_with_its_interpolations_expanded(reference):
    def config(count):
        return {
            "x": {"key": "x", "a0": "z"} | {f"a{n + 1}": reference % n * 9 for n in range(count)}
        }

    require_bounded(config(2))
    assert OmegaConf.create(config(2)).x.a2 == "z" * 81
    with pytest.raises(InputError, match=r"x\.a\d is not allowed: it expands to over"):
        require_bounded(config(9))


def test_interpolations_in_a_circle_are_refused():
    with pytest.raises(InputError, match="refers to itself"):
        require_bounded({"a": {"x": "${b}"}, "b": ["${a}"]})
