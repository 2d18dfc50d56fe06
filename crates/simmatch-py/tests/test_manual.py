"""The manual's examples run and print what it shows, and the names that it gives exist.

The Rust examples are doctests of the crate `simmatch`. `cargo xtask docs` checks the site's links.
"""

import doctest
import re
import sys
from ast import literal_eval
from inspect import ismodule

import command
import pytest
from manual import PAGES, ROOT, agrees, examples, outputs

import simmatch

TEXTS = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
WITH_EXAMPLES = [
    pytest.param(name, marks=[pytest.mark.slow] if "pip download" in text else [])
    for name, text in TEXTS.items()
    if any(examples(text))
]
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*")


@pytest.mark.skipif(sys.platform == "win32", reason="the examples are written for bash")
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_print_what_the_page_shows(name, tmp_path):
    for example, printed in outputs(TEXTS[name], tmp_path):
        assert agrees(example.shown, printed), f"{example.code}\nprints\n{printed}"


def test_no_example_is_overlooked():
    doctests = (ROOT / "crates/simmatch/src/lib.rs").read_text(encoding="utf-8")
    for name, text in TEXTS.items():
        languages = [example.language for example in examples(text)]
        assert languages.count("python") == text.count("```python"), name
        assert languages.count("console") == text.count("\n$ "), name
        assert "```rust" not in text or f'/{name}")' in doctests, name


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("pc1  7.02 19.00%", "pc1 7.03 19.00%", True),
        ("-1.2594664501015407", "-1.2594664501", True),
        ("pc1 7.02", "pc1 7.04", False),
        ("pc1 7.02", "pc1 -7.02", False),
        ("pc1 7.02", "pc2 7.02", False),
        ("row 187", "row 188", False),
        ("7.02", "7.02 5.98", False),
        ("", "7.02", False),
    ],
)
def test_only_rounding_may_differ(shown, printed, expected):
    assert agrees(shown, printed) == expected


def test_the_reference_has_every_flag_and_no_other():
    names = ["fit", "transform", "inspect", "merge", "whiten", "monitor"]
    real = {flag for name in names for flag in FLAG.findall(command.output(name, "--help"))}
    pages = ["command-line.md", "formats.md", "single-cell.md"]
    quoted = re.findall(r"`((?:--|simmatch )[^`]*)`", "".join(TEXTS[name] for name in pages))
    assert set(FLAG.findall(" ".join(quoted))) == real - {"--components", "--output"}


def test_the_api_reference_has_every_public_module():
    pages = TEXTS["api.md"] + TEXTS["api-networks.md"]
    listed = set(re.findall(r"^\.\. automodule:: simmatch\.(\w+)$", pages, re.MULTILINE))
    assert listed == {name for name in simmatch.__all__ if ismodule(getattr(simmatch, name))}


@pytest.mark.parametrize("name", ["PCA", "StreamingPCA", "StreamingWhitener", "Monitor"])
def test_an_estimators_example_prints_what_it_shows(name):
    results = doctest.testmod(sys.modules[getattr(simmatch, name).__module__])
    assert results.attempted > 0 and results.failed == 0


@pytest.mark.parametrize("name", simmatch.networks.NAMES)
def test_a_networks_docstring_gives_its_true_defaults(name):
    network = simmatch.networks.create(name, 12)
    stated = re.findall(r"^ *(\w+) : \w+, default (.*)$", type(network).__doc__, re.MULTILINE)
    defaults = {key: value for key, value in network.parameters.items() if key != "seed"}
    assert {key: literal_eval(value) for key, value in stated} == defaults


def test_the_readmes_links_lead_somewhere():
    links = re.findall(r"\]\(([^)#]+)#?([^)]*)\)", TEXTS["README.md"])
    assert len(links) > 20
    for path, anchor in links:
        assert (ROOT / path).exists(), path
        if anchor:
            text = (ROOT / path).read_text(encoding="utf-8").lower()
            headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], anchor


def test_the_architectures_paths_exist():
    paths = re.findall(r"`(linalg|spectrum|simmatch)/([\w/.]+)`", TEXTS["architecture.md"])
    assert len(paths) > 20
    for crate, path in paths:
        folder = crate if crate == "simmatch" else f"simmatch-{crate}"
        assert (ROOT / "crates" / folder / "src" / path).exists(), path
