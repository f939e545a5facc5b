"""Builds the manual's site with Zensical. A dead link fails the build.

    python scripts/build_site.py [FOLDER]        (or: make site)

It adds the pages that are not in docs/, so that those which are still read well as plain Markdown.
The README becomes the home page. Each function gets a page with its code. The Python page gets a reference from the
docstrings. A file that the manual links to outside docs/ gets a page that shows it.
"""

import importlib
import inspect
import posixpath
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import quatshade

ROOT = Path(__file__).parent.parent
SITE = ROOT / "site"
SETTINGS = ROOT / "scripts/site.yml"

TABS = {
    "glsl": ("GLSL", "glsl"),
    "glsl-es": ("GLSL ES", "glsl"),
    "hlsl": ("HLSL", "hlsl"),
    "wgsl": ("WGSL", "wgsl"),
    "metal": ("Metal", "cpp"),
    "cuda": ("CUDA", "cuda"),
    "godot": ("Godot", "glsl"),
}
"""Each target's title, and the name under which Pygments highlights it."""

HIGHLIGHTING = {".py": "python", ".vert": "glsl", ".glsl": "glsl", ".j2": "glsl", ".html": "html", ".json": "json"}
LARGEST_FILE_SHOWN = 20_000
"""In bytes. A folder's page only names its larger files, such as the whole library for each target."""

PYTHON_MODULES = ("quatshade", "quatshade.testing", "quatshade.inputs", "quatshade.skinning", "quatshade.reports")
RETURNED_CLASSES = (
    "quatshade.checking.Audit",
    "quatshade.checking.Finding",
    "quatshade.costing.Costs",
    "quatshade.diagnosis.Diagnosis",
    "quatshade.shaders.loading.Shader",
    "quatshade.shaders.loading.ShaderFunction",
    "quatshade.validation.Validation",
    "quatshade.validation.Result",
)

_LOCAL_LINK = re.compile(r"(?<=\]\()(?!https?:|#)[^)#]+")


def function_page(name: str, section: str) -> str:
    """Put a tab of code for each target between the function's summary and its bound, costs and errors."""
    introduction, start_of_figures, figures = section.partition("Bound: ")
    tabs = []
    for target, (title, highlighting) in TABS.items():
        block = f"```{highlighting}\n{quatshade.generate(name, target=target)}```"
        tabs.append(f'=== "{title}"\n\n' + "".join(f"    {line}\n" for line in block.splitlines()))
    code = "<div markdown data-search-exclude>\n\n" + "\n".join(tabs) + "\n</div>"
    return (
        "---\nhide: [toc]\n---\n\n"  # which leaves the code more room
        f"# {name}\n{introduction}{code}\n\n## Costs and error\n\n"
        "Counts are instructions / registers, and the variant above is in bold. "
        "[The list of functions](../functions.md) says where the figures come from.\n\n"
        f"{start_of_figures}{figures}"
    )


def function_pages(reference: str) -> dict[str, str]:
    """Split docs/functions.md into a page for each function, and a list that leads to them."""
    names = [row["name"] for row in quatshade.list_functions()]
    top, *sections = reference.split("\n## ")
    pages = {"functions.md": top}
    for section in sections:
        name, _, text = section.partition("\n")
        if name in names:
            pages[f"functions/{name}.md"] = function_page(name, text)
            introduction = text.partition("Bound: ")[0]
            link = f"[Code, costs and error](functions/{name}.md)"
            pages["functions.md"] += f"\n## {name} {{ data-search-exclude }}\n{introduction}{link}\n"
        else:
            pages["functions.md"] += f"\n## {section}"
    pages["functions.md"] = re.sub(r"\[(\w+)\]\(#\1\)", r"[\1](functions/\1.md)", pages["functions.md"])
    return pages


def python_reference() -> str:
    """Ask mkdocstrings for every public function and class, each under the first module that offers it."""
    lines, seen = [], []
    for module_name in PYTHON_MODULES:
        module = importlib.import_module(module_name)
        lines.append(f"## {module_name}\n")
        for name in module.__all__:
            value = getattr(module, name)
            if (inspect.isfunction(value) or inspect.isclass(value)) and value not in seen:
                seen.append(value)
                lines.append(f"::: {module_name}.{name}\n")
    lines.append("## What the functions return\n")
    lines += [f"::: {path}\n" for path in RETURNED_CLASSES]
    return "\n".join(lines)


def repository_page(path: str) -> str:
    """Show a file of the repository, or each file of a folder."""
    place = ROOT / path
    if not place.exists():
        sys.exit(f"the manual links to {path}, which does not exist")
    lines = ["---\nsearch:\n  exclude: true\n---\n", f"# {path}\n"]
    for file in [place] if place.is_file() else sorted(place.rglob("*")):
        if file.is_dir() or "__pycache__" in file.parts:
            continue
        if file != place:
            lines.append(f"## `{file.relative_to(place).as_posix()}`\n")
        if file != place and file.stat().st_size > LARGEST_FILE_SHOWN:
            lines.append("This file is long, so look for it in a clone.\n")
        else:
            lines.append(f"````{HIGHLIGHTING.get(file.suffix, 'text')}\n{file.read_text('utf-8')}\n````\n")
    return "\n".join(lines)


def with_site_links(text: str, folder: str, pages: dict[str, str]) -> str:
    """Point the links of a page from this folder at the site's pages, and add those that show the repository."""

    def site_link(link: re.Match[str]) -> str:
        path = posixpath.normpath(posixpath.join(folder, link[0]))
        if path == "README.md":
            return "index.md"
        if path.startswith("docs/"):
            return path.removeprefix("docs/")
        pages[f"repository/{path}.md"] = repository_page(path)
        return f"repository/{path}.md"

    return _LOCAL_LINK.sub(site_link, text)


def all_pages() -> dict[str, str]:
    pages: dict[str, str] = {}
    pages["index.md"] = with_site_links((ROOT / "README.md").read_text("utf-8"), ".", pages)
    for file in sorted(ROOT.glob("docs/*.md")):
        if f" {file.name}\n" not in SETTINGS.read_text("utf-8"):
            sys.exit(f"docs/{file.name} is not in the site's navigation; add it to {SETTINGS}")
        pages[file.name] = with_site_links(file.read_text("utf-8"), "docs", pages)
    pages |= function_pages(pages["functions.md"])
    pages["python.md"] += f"\n{python_reference()}"
    return pages


def build(folder: Path) -> None:
    """Build the site into a folder. The usual one is emptied first, and any other is only added to."""
    with tempfile.TemporaryDirectory() as temporary:
        project = Path(temporary)
        shutil.copy(SETTINGS, project / "mkdocs.yml")
        shutil.copytree(ROOT / "docs", project / "docs")
        for name, text in all_pages().items():
            page = project / "docs" / name
            page.parent.mkdir(parents=True, exist_ok=True)
            page.write_text(text, "utf-8")
        if subprocess.run([sys.executable, "-m", "zensical", "build", "--strict"], cwd=project).returncode != 0:
            sys.exit("the site was not built")
        if folder.resolve() == SITE.resolve():  # an earlier build may have pages that are now gone
            shutil.rmtree(SITE, ignore_errors=True)
        shutil.copytree(project / "site", folder, dirs_exist_ok=True)


if __name__ == "__main__":
    build(Path(sys.argv[1]) if len(sys.argv) > 1 else SITE)
