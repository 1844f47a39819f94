"""Holds the generated JSON Schemas against the project's YAML files. usage: schemas.py PICONFORM"""

import json
import subprocess
import sys
from pathlib import Path

from jsonschema import Draft202012Validator
from jsonschema.exceptions import best_match
from ruamel.yaml import YAML

ROOT = Path(__file__).resolve().parents[3]
FOLDERS = {
    "suite": ["suites", "fixtures/suites"],
    "profile": ["fixtures/profiles"],
    "baseline": ["fixtures/baselines"],
}
# Each of these keys is misspelt in turn, where it first stands in the file.
KEYS = {
    "fixtures/suites/table.yaml": "suite level rule inputs row allow title matrix send with corrupt table",
    "fixtures/suites/vendor.yaml": "structures length opcode bytes format expect",
    "fixtures/profiles/disk-type1-drive.yaml": "device spt",
    "fixtures/profiles/tape-labelled.yaml": "device",
    "fixtures/baselines/example": "baseline known reason cases",
}
BASELINE = "baseline: 1\nknown:\n  - reason: It is known.\n    cases: [disk/write/*]\n"


def validator(kind):
    schema = json.loads(subprocess.check_output([sys.argv[1], "schema", kind]))
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def load(text):
    """Reads YAML 1.2, as editors do. In JSON every key is a string."""
    return json.loads(json.dumps(YAML(typ="safe", pure=True).load(text)))


def misspell(value, key):
    """Adds a misspelt twin to the first such key, and says whether there was one."""
    if isinstance(value, dict) and key in value:
        value[key + "x"] = value[key]
        return True
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
    return any(misspell(it, key) for it in inner)


faults = []
for kind, folders in FOLDERS.items():
    schema = validator(kind)
    files = [file for folder in folders for file in sorted((ROOT / folder).rglob("*.yaml"))]
    assert files, kind
    for file in files:
        if error := best_match(schema.iter_errors(load(file.read_text()))):
            faults.append(f"{file.relative_to(ROOT)}: {list(error.absolute_path)}: {error.message[:200]}")
    tried = 0
    for name, keys in KEYS.items():
        if name.startswith(tuple(folders)):
            text = BASELINE if kind == "baseline" else (ROOT / name).read_text()
            assert schema.is_valid(load(text)) or faults, name
            for key in keys.split():
                document, tried = load(text), tried + 1
                assert misspell(document, key), f"{name} has no key {key}"
                if schema.is_valid(document):
                    faults.append(f"{name}: `{key}x` is accepted")
    print(f"schemas: {kind}: {len(files)} files, {tried} misspelt keys")

profile = validator("profile")
for keys, valid in {"blocks: FFFFh, firmware: 0001": True, "blocks: many": False}.items():
    if profile.is_valid(load(f"{{version: 1, device: disk, {keys}}}")) != valid:
        faults.append(f"a profile with `{keys}` is misjudged")
sys.exit("\n".join(faults) or None)
