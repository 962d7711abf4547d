import re
from dataclasses import asdict

import pytest
import yaml
from conftest import ROOT

import thetatheta as tt
from thetatheta.core.settings import Settings
from thetatheta.io.inputs.config import parse_settings, read_config


def flattened(config):
    flat = {}
    for key, value in config.items():
        if isinstance(value, dict) and value:
            flat |= {f"{key}.{inner}": item for inner, item in flattened(value).items()}
        else:
            flat[key] = value
    return flat


def test_the_schema_accepts_the_defaults():
    assert parse_settings(asdict(Settings())) == Settings()
    assert parse_settings(read_config(ROOT / "config/config.yaml")) == Settings()


def test_the_readme_gives_every_key_with_its_default():
    rows = re.findall(
        r"^\| `([\w.]+)` \| `(.*?)` \|", (ROOT / "config/README.md").read_text(), re.M
    )
    assert {key: yaml.safe_load(value) for key, value in rows} == flattened(asdict(Settings()))


def test_yaml_is_taken_as_people_mean_it():
    text = "inputs: 2019\nclean:\ncurvature: {eta_min: 1e-3}\nsecondary: {window: none}"
    settings = parse_settings(yaml.safe_load(text))
    assert settings.inputs == ["2019"]
    assert (settings.curvature.eta_min, settings.secondary.window) == (0.001, None)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (
            {"clean": {"bandpas": True}},
            "unknown key 'clean.bandpas' (did you mean 'clean.bandpass'?)",
        ),
        ({"window": "hann"}, "did you mean 'secondary.window'"),
        ({"secondary": {"method": "NUT"}}, "secondary.method: 'NUT' is not one of"),
        ({"clean": 3}, "clean: 3 is not of type 'object'"),
        ({"curvature": {"eta_min": 2, "eta_max": 1}}, "greater than eta_min"),
    ],
)
def test_mistakes_are_named(config, message):
    with pytest.raises(tt.InputError, match=f"^my.yaml: .*{re.escape(message)}"):
        parse_settings(config, "my.yaml")
