"""Runs seeded defects, alone, in pairs and on the models of real drives. Checks each claim of their findings, and counts
how often one defect gives one finding and two defects give separate ones. Only a false claim fails the check."""

import argparse
import concurrent.futures
import json
import pathlib
import random
import subprocess
import sys
import tempfile

import claims

DRIVES = ["hgst-7k4000", "seagate-1200"]


def result_of(piconform, target):
    """The run of a target, or None if its settings exclude one another."""
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "result.json")
        done = subprocess.run([piconform, "run", target, "--shard", "1/1", "--json", path], capture_output=True)
        if done.returncode == 2:
            return None
        return json.loads(path.read_text())["runs"][0]


def examine(piconform, target):
    run = result_of(piconform, target)
    if run is None:
        return None
    findings = [(finding["summary"], set(finding["cases"])) for finding in run["findings"]]
    return {"target": target, "findings": findings, "faults": claims.faults(run), "standards": run["standards"]}


def broken(result):
    return set().union(*(cases for _, cases in result["findings"]))


def are_separate(both, one, other):
    """Each defect has cases that only it fails when it is alone, and no finding has such cases of both."""
    own = [broken(one) - broken(other), broken(other) - broken(one)]
    shown = [tuple(bool(cases & theirs) for theirs in own) for _, cases in both["findings"]]
    return (True, False) in shown and (False, True) in shown and (True, True) not in shown


def proves_itself(piconform):
    """The check must object to a finding that has lost its condition, its count or a word."""
    text = json.dumps(result_of(piconform, "emu:tape?defect=rs-unchecked"))
    changes = [
        lambda run: run["diagnosis"][0]["patterns"][0]["conditions"].pop(),
        lambda run: run["diagnosis"][0]["patterns"][0].update(passed=1),
        lambda run: run["findings"][0].update(summary="WRITE (6) accepts a wrong CRC."),
    ]
    for change in changes:
        run = json.loads(text)
        change(run)
        if not claims.faults(run):
            sys.exit("findings: a false claim was not noticed")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("piconform")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--defects", type=int, default=16, help="how many to run alone; a large number runs all")
    parser.add_argument("--pairs", type=int, default=6, help="how many pairs to draw from those")
    parser.add_argument("--drives", type=int, default=4, help="how many of those to run on a drive's model too")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--print", action="store_true", help="print each finding")
    args = parser.parse_args()
    proves_itself(args.piconform)

    listing = subprocess.run([args.piconform, "selftest", "--list"], capture_output=True, text=True, check=True)
    entries = [line.split("\t") for line in listing.stdout.splitlines()]
    defects = [target for target, kind, *_ in entries if kind.endswith("defect")]
    dice = random.Random(args.seed)
    dice.shuffle(defects)
    false = []

    def run_all(targets):
        with concurrent.futures.ProcessPoolExecutor(args.jobs) as pool:
            for result in pool.map(examine, [args.piconform] * len(targets), targets):
                for fault in result["faults"][:3] if result else []:
                    print(f"FALSE {result['target']}: {fault}", flush=True)
                    false.append(fault)
                for summary, _ in result["findings"] if result and args.print else []:
                    print(f"{result['target']}\t{summary}", flush=True)
                yield result

    singles = [result for result in run_all(defects[: args.defects]) if result]
    print(f"{sum(len(result['findings']) == 1 for result in singles)} of {len(singles)} defects give one finding")

    # Under another edition a defect has no effect.
    drawn = (dice.sample(singles, 2) for _ in range(1000 * args.pairs))
    fitting = (pair for pair in drawn if pair[0]["standards"] == pair[1]["standards"])
    separate = []
    while batch := [pair for _, pair in zip(range(args.pairs - len(separate)), fitting)]:
        targets = [f"{one['target']},{other['target'].split('defect=')[1]}" for one, other in batch]
        for (one, other), both in zip(batch, run_all(targets)):
            if both:
                separate.append((are_separate(both, one, other), len(both["findings"]) == 2))
                if args.print and not separate[-1][0]:
                    print(f"NOT SEPARATE {both['target']}", flush=True)
    apart, two = (sum(pair[index] for pair in separate) for index in (0, 1))
    print(f"{apart} of {len(separate)} pairs give separate findings, and {two} give just two")

    disks = [result["target"] for result in singles if result["standards"] == ["sbc4"]][: args.drives]
    on_drives = [result for result in run_all([own.replace("disk", dice.choice(DRIVES), 1) for own in disks]) if result]
    if false:
        sys.exit(f"findings: {len(false)} claims are false")
    print(f"findings: ok, in {len(singles) + len(separate) + len(on_drives)} runs")


if __name__ == "__main__":
    main()
