"""The manual's examples load, and its links lead somewhere."""

import re
import tomllib

import pytest

from lipgate.cli.config import build_config
from lipgate.core.directory import Directory
from tests.support import schemas
from tests.support.basics import ROOT
from tests.support.gateways import lipgate

PAGES = sorted(str(path.relative_to(ROOT)) for path in (ROOT / "docs").rglob("*.md"))
PAGES.append("README.md")


def blocks(name, kind):
    return re.findall(rf"```{kind}\n(.*?)```", (ROOT / name).read_text(), re.DOTALL)


def load(text, folder):
    """An example may leave out the one required setting, and names files that it does not show."""
    document = tomllib.loads(text)
    document["gateway"] = {"ssi": 1} | document.get("gateway", {})
    schemas.check("configuration", document)
    for secret in re.findall(r'_file = "(.*?)"', text):
        (folder / secret).write_text("x")
    return build_config(document, folder)


def test_the_template_loads(tmp_path):
    assert load((ROOT / "gateway/lipgate/cli/template.toml").read_text(), tmp_path).links


# tests/plugins/test_tutorial.py builds that page's package, and runs its configuration.
@pytest.mark.parametrize(
    "name", [name for name in PAGES if blocks(name, "toml") and not name.endswith("plugins.md")]
)
def test_each_toml_block_loads(name, tmp_path):
    text = ""
    for block in blocks(name, "toml"):
        # A block without a table continues the one before it.
        text = block if re.search(r"^\[", block, re.MULTILINE) else text + block
        load(text, tmp_path)


def test_the_directorys_toml_and_csv_work_together(tmp_path):
    [settings], [table] = (blocks("docs/reference/directory.md", kind) for kind in ("toml", "csv"))
    (tmp_path / "radios.csv").write_text(table)
    assert len(Directory.of(load(settings, tmp_path)).listings) == 4


@pytest.mark.sqlite
def test_the_backup_works_as_printed(spawn, tmp_path):
    gateway = spawn()
    [script] = [each for each in blocks("docs/reference/storage.md", "sh") if "backup" in each]
    [arguments] = [line.split()[1:] for line in script.splitlines()]
    assert gateway.config == tmp_path / "lipgate.toml"
    assert lipgate(*arguments, cwd=tmp_path).returncode == 0
    assert (tmp_path / arguments[-1]).stat().st_size


def prose(path):
    return re.sub(r"```.*?```", "", path.read_text(), flags=re.DOTALL)


def anchors(path):
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PAGES)
def test_each_link_leads_to_a_page_and_a_heading(name):
    def is_broken(link):
        file, _, anchor = link.partition("#")
        target = (ROOT / name).parent / file if file else ROOT / name
        return not target.exists() or (anchor and anchor not in anchors(target))

    links = re.findall(r"\]\((?!https?:)([^)]+)\)", prose(ROOT / name))
    assert list(filter(is_broken, links)) == []


@pytest.mark.parametrize("folder", ["guides", "reference"])
def test_each_page_is_in_its_folders_index(folder):
    index = (ROOT / "docs" / folder / "README.md").read_text()
    names = {path.name for path in (ROOT / "docs" / folder).glob("*.md")} - {"README.md"}
    assert [name for name in names if f"]({name})" not in index] == []
