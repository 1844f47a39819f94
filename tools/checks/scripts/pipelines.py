"""Reads the pipelines of docs/ci.md into jobs, and plays them. usage: pipelines.py PICONFORM"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import xml.etree.ElementTree as ElementTree
from collections import namedtuple
from pathlib import Path

import yaml

PAGE = (Path(__file__).parent / "../../../docs/ci.md").read_text()
# It arrives in type 0, as real drives do.
FAULTY = "emu:seagate-1200?defect=write16-guard-unchecked"

# `keeps` are the patterns of the files that outlive the job, even a failed one.
Job = namedtuple("Job", "variables commands keeps")


def block(name):
    return re.search(rf"```\w+\n((?:#|//) \S*{re.escape(name)}\n.*?)```", PAGE, re.S)[1]


def github():
    always = "${{ !cancelled() }}"

    def job(written, variables):
        steps = written["steps"]
        uploads = [it for it in steps if "upload-artifact" in it.get("uses", "") and it.get("if") == always]
        keeps = [path for it in uploads for path in it["with"]["path"].split()]
        return Job(variables, [it["run"] for it in steps if "run" in it], keeps)

    shard, report = yaml.safe_load(block("conformance.yml"))["jobs"].values()
    assert report["needs"] == "shard" and report["if"] == always and not shard["strategy"]["fail-fast"]
    variables = [
        {name: value.replace("${{ matrix.shard }}", str(number)) for name, value in shard["env"].items()}
        for number in shard["strategy"]["matrix"]["shard"]
    ]
    return [job(shard, it) for it in variables], job(report, {})


def gitlab():
    def job(written, variables):
        artifacts = written["artifacts"]
        assert artifacts["when"] == "always"
        return Job(variables, written["script"], [*artifacts["paths"], *artifacts.get("reports", {}).values()])

    pipeline = yaml.safe_load(block(".gitlab-ci.yml"))
    shard, report = pipeline["shard"], pipeline["report"]
    assert pipeline["stages"] == [shard["stage"], report["stage"]] and report["when"] == "always"
    total = shard["parallel"]
    variables = [{"CI_NODE_INDEX": str(at + 1), "CI_NODE_TOTAL": str(total)} for at in range(total)]
    return [job(shard, it) for it in variables], job(report, {})


def jenkins():
    def job(text, variables):
        keeps = re.findall(r"(?:includes:|junit|archiveArtifacts) '(.*?)'", text)
        return Job(variables, re.findall(r"\bsh '(.*)'", text), keeps)

    text = block("Jenkinsfile")
    assert text.count("{") == text.count("}")
    shard, report = text.split("stage('report')")
    name, *values = re.findall(r"'(\w+)'", re.search(r"axis \{(.*?)\}", shard, re.S)[1])
    assert re.findall(r"unstash 'shard-(\w+)'", report) == values
    # What stands before `unstash` runs before the shards' files arrive.
    return [job(shard, {name: it}) for it in values], job(report[report.index("unstash"):], {})


def play(job, baseline, given, kept):
    """Runs a job in a fresh checkout that also has the files of `given`, and returns its exit code."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "known.yaml").write_text(baseline)
        for file in given:
            shutil.copy(file, folder)
        variables = {**os.environ, "TARGET": FAULTY, **job.variables}
        done = subprocess.run(["sh", "-ec", "\n".join(job.commands)], cwd=folder, env=variables, capture_output=True)
        assert done.returncode != 2, done.stderr.decode()
        for pattern in job.keeps:
            for file in Path(folder).glob(pattern):
                shutil.copy(file, kept)
        return done.returncode


def cases(junit):
    return {it.get("name"): [part.tag for part in it] for it in ElementTree.parse(junit).iter("testcase")}


def by_case(results, known, junit):
    """The pipelines publish one test for each requirement, which would hide a case that no shard has run."""
    subprocess.run(["piconform", "report", *results, "--baseline", known, "--junit", junit], capture_output=True, check=True)
    return cases(junit)


def main(scratch):
    Path(scratch, "piconform").symlink_to(Path(sys.argv[1]).resolve())
    os.environ["PATH"] = f"{scratch}:{os.environ['PATH']}"
    known, whole, result = (Path(scratch, name) for name in ["known.yaml", "whole.xml", "whole.json"])
    subprocess.run(["piconform", "run", FAULTY, "--label", "lab-disk", "--write-baseline", known, "--json", result], capture_output=True)
    junit = ["--junit", whole, "--junit-by", "requirement"]
    subprocess.run(["piconform", "report", result, "--baseline", known, *junit], capture_output=True, check=True)
    each_case = by_case([result], known, Path(scratch, "cases.xml"))
    baseline, empty = known.read_text(), "baseline: 1\nknown: []\n"

    for pipeline in [github, gitlab, jenkins]:
        shards, report = pipeline()
        handed, published = (Path(tempfile.mkdtemp(dir=scratch)) for _ in range(2))
        assert [play(job, baseline, [], handed) for job in shards] == [0] * len(shards)
        results = sorted(handed.iterdir())
        assert play(report, empty, results, published) == 1, "a new failure must fail the pipeline"
        assert play(report, baseline, results[1:], published) == 3, "a missing shard must fail the pipeline"
        assert play(report, baseline, results, published) == 0, "a known failure must not"
        assert cases(published / "junit.xml") == cases(whole), "the shards must add up to the whole run"
        assert by_case(results, known, Path(scratch, "merged.xml")) == each_case, "and so must their cases"
        assert "write16-guard-unchecked" in (published / "report.html").read_text()
        print(f"ci: {pipeline.__name__}: ok, {len(cases(whole))} tests from {len(shards)} shards")


with tempfile.TemporaryDirectory() as temporary:
    main(temporary)
