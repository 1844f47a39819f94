"""Checks the examples, command lines and links of README.md and docs/. usage: manual.py PICONFORM"""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.S | re.M)
CODE_SPAN = re.compile(r"`([^`]+)`")
FLAG = re.compile(r"(?<![\w-])--?[a-z][\w-]*")
# A call ends with its line, at a comment, or where the shell starts another command or a redirection.
CALL = re.compile(r"(?:(?<![\w/.-])piconform|cargo run(?: -\S+)*? --) +([a-z-]\S*)((?:(?! #| [|&>]|;).)*)")
# The check `ci` plays these.
PIPELINES = ("# .github/", "# .gitlab-ci.yml")
# The tutorial shows that the emulator lacks this suite's command. The example crate's tests run it.
SKIPPED_SUITES = {"vendor"}

# The position in the page, and what is wrong there.
Problem = tuple[int, str]


def piconform(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([sys.argv[1], *arguments], capture_output=True, text=True, timeout=60, check=False)


def blank(match: re.Match[str]) -> str:
    """Hides a match, and keeps the positions of all that follows it."""
    return re.sub(r".", " ", match[0])


def suite_problem(name: str, file: Path) -> str | None:
    result = file.with_suffix(".json")
    result.unlink(missing_ok=True)
    done = piconform("run", "--suite", file, "--json", result)
    if not result.exists():
        return done.stderr
    verdicts = {case["verdict"] for run in json.loads(result.read_text())["runs"] for case in run["cases"]}
    wanted = ({"skip"}, 3) if name in SKIPPED_SUITES else ({"pass"}, 0)
    return None if (verdicts, done.returncode) == wanted else f"not every case passes:\n{done.stdout}"


def example_problem(text: str, file: Path) -> str | None:
    file.write_text(text)
    keys = dict(re.findall(r"^(\w+): *(\S*)", text, re.M))
    if "suite" in keys:
        return suite_problem(keys["suite"], file)
    if "baseline" in keys:
        done = piconform("run", "emu:disk", "--filter", "disk/claims/no-type", "--baseline", file)
    elif "device" in keys:
        done = piconform("probe", f"emu:{file}")
    else:
        return "this YAML is not a whole suite, profile or baseline"
    return None if done.returncode == 0 else done.stdout + done.stderr


def example_problems(page: str, scratch: Path) -> Iterator[Problem]:
    for block in FENCE.finditer(page):
        if block[1] == "yaml" and not block[2].startswith(PIPELINES):
            if problem := example_problem(block[2], scratch / "example.yaml"):
                yield block.start(), problem


@cache
def flags_of(subcommand: str) -> frozenset[str] | None:
    """The flags that the help defines, or None if there is no such subcommand."""
    done = piconform(subcommand, "--help")
    definitions = re.findall(r"^ {2,6}(?:-\w, )?--[\w-]+|\[alias(?:es)?: [^]]*", done.stdout, re.M)
    return frozenset(FLAG.findall(" ".join(definitions))) if done.returncode == 0 else None


def code_in(page: str) -> Iterator[tuple[int, str]]:
    for block in FENCE.finditer(page):
        if block[1] in ("sh", "console", "yaml", "groovy"):
            # A line that starts with a flag continues the one before it, as does a line after a backslash.
            yield block.start(2), re.sub(r"\\\n|\n(?= +--)", lambda found: " " * len(found[0]), block[2])
    for span in CODE_SPAN.finditer(FENCE.sub(blank, page)):
        yield span.start(1), span[1].replace("\n", " ")


def call_problems(page: str) -> Iterator[Problem]:
    for start, code in code_in(page):
        for call in CALL.finditer(code):
            subcommand, known = call[1], flags_of(call[1])
            if known is None:
                yield start + call.start(), f"there is no `piconform {subcommand}`"
                continue
            for flag in sorted(set(FLAG.findall(call[2])) - known):
                yield start + call.start(), f"`piconform {subcommand}` has no {flag}"


@cache
def anchors_of(file: Path) -> frozenset[str]:
    """The anchors that GitHub and GitLab give to the headings."""
    headings = re.findall(r"^#+ (.*)", FENCE.sub(blank, file.read_text()), re.M)
    return frozenset(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)


def link_problems(page: str, file: Path) -> Iterator[Problem]:
    prose = CODE_SPAN.sub(blank, FENCE.sub(blank, page))
    for link in re.finditer(r"\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)", prose):
        path, anchor = link.groups()
        target = file.parent / path if path else file
        if not target.exists():
            yield link.start(), f"there is no file {path}"
        elif anchor and (target.suffix != ".md" or anchor not in anchors_of(target)):
            yield link.start(), f"{target.name} has no heading for #{anchor}"


def main() -> int:
    files = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    count = 0
    with tempfile.TemporaryDirectory() as scratch:
        for file in files:
            page = file.read_text()
            problems = [*example_problems(page, Path(scratch)), *call_problems(page), *link_problems(page, file)]
            for position, problem in sorted(problems):
                line = page.count("\n", 0, position) + 1
                print(f"{file.relative_to(ROOT)}:{line}: {problem}", file=sys.stderr)
            count += len(problems)
    print(f"manual: {len(files)} pages, {count} problems")
    return 1 if count else 0


if __name__ == "__main__":
    sys.exit(main())
