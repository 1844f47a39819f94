"""Tests what the findings of a saved run say against its cases. It shares no code with piconform's diagnosis.

The run must be a shard, such as 1/1, because only a shard keeps the facts of the checks that have passed.
"""

import re

ROLES = {"command": None, "writer": "writer", "before": "before"}
NOUNS = {"guard": "guard", "app_tag": "application tag", "ref_tag": "reference tag", "crc": "CRC", "data": "user data"}
CHECK_FAILED = {"guard": "0B/10/01", "app_tag": "0B/10/02", "ref_tag": "0B/10/03"}
# Words that a sentence must have if its pattern has a condition on this fact.
STATED_AS = {
    "protect": "PROTECT=|protect field=",
    "protection_type": "type [0-3]",
    "intervals": "intervals",
    "via": "port|device",
    "wrong": "wrong",
    "wrong_in": "medium|buffer",
    "wrong_block": "block of the transfer",
    "wrong_offset": "of the transfer",
    "wrong_interval": "interval",
    "wrong_byte": "only byte",
    "wrong_value": "wrong value is",
    "app_tag_ones": "FFFFh",
    "ref_tag_ones": "FFFFFFFFh",
    "other_escaped": "other interval",
    "blocks": r"\d blocks?",
    "block_length": "block length",
    "last_lba": "last LBA",
    "high_lba": r"2\^32",
    "crosses": "multiple of|at most one block",
    "masked_tag": "mask",
    "own_ref_tag": "the LBA",
    "ref_tag_wraps": "wrap",
    "reply": "ends? with|succeeds|reply is",
}


def facts_of(steps, step, role):
    index = step.get(ROLES[role])
    return step["facts"] if role == "command" else None if index is None else steps[index]["facts"]


def holds(condition, facts, if_unknown):
    if facts is None:
        return False
    if condition["fact"].startswith("mode.") and condition["fact"] not in facts:
        return if_unknown
    value, ((test, bound),) = facts.get(condition["fact"], 0), condition["is"].items()
    if test == "one_of":
        return value in bound
    number = value if isinstance(value, int) else int(value.rstrip("b"), 2)
    return number >= bound if test == "at_least" else number <= bound


def meets(conditions, steps, step, if_unknown):
    return all(holds(one, facts_of(steps, step, one["of"]), if_unknown) for one in conditions)


def last_facts(case, role="command"):
    steps = case.get("steps")
    return (facts_of(steps, steps[-1], role) if steps else None) or {}


def matrix(case):
    return dict(re.findall(r"(\w+)=([^,\]]+)", case["id"]))


class Run:
    def __init__(self, run):
        self.run = run
        self.cases = {case["id"]: case for case in run["cases"]}
        self.broken = [case for case in run["cases"] if case["verdict"] in ("fail", "warn")]
        self.checks = {}
        for case in run["cases"]:
            if case["verdict"] in ("pass", "fail", "warn") and "replay" not in case:
                for step in case.get("steps", []):
                    self.checks.setdefault(step["facts"].get("command"), []).append((case["steps"], step))

    def like_passes(self, conditions, cases):
        aspect = cases[0]["lapse"]["aspect"]
        wrong_replies = {last_facts(case).get("reply") for case in cases} if aspect == "status" else set()
        named = [one["is"]["one_of"] for one in conditions if (one["of"], one["fact"]) == ("command", "command")]
        return sum(
            aspect in step.get("upheld", [])
            and step["facts"].get("reply") not in wrong_replies
            and meets(conditions, steps, step, if_unknown=True)
            for command in (named[0] if named else [])
            for steps, step in self.checks.get(command, [])
        )

    def faults_of_pattern(self, pattern, cause):
        cases, conditions = [self.cases[name] for name in pattern["cases"]], pattern["conditions"]
        for case in cases:
            if case["lapse"]["aspect"] != cases[0]["lapse"]["aspect"]:
                yield f"{case['id']} goes wrong in another way than its pattern"
            if conditions and not meets(conditions, case["steps"], case["steps"][-1], if_unknown=False):
                yield f"{case['id']} does not meet the conditions of its pattern"
            if case["lapse"].get("recurrence", "repeats") != "repeats":
                yield f"{case['id']} did not repeat, and yet has a pattern"
        passed = self.like_passes(conditions, cases)
        if passed != pattern["passed"]:
            yield f"{passed} like checks pass under {conditions}, not {pattern['passed']}"
        for command in pattern["spared"]:
            is_name = lambda one: (one["of"], one["fact"]) == (pattern["blamed"], "command")
            others = [{**one, "is": {"one_of": [command]}} if is_name(one) else one for one in conditions]
            if pattern["blamed"] == "command" and not self.like_passes(others, cases):
                yield f"{command} is said to pass, but was not tried"
            for case in self.broken:
                is_alike = case["lapse"]["aspect"] == cases[0]["lapse"]["aspect"] and case.get("steps")
                has_reply = last_facts(case).get("reply") == last_facts(cases[0]).get("reply")
                if is_alike and has_reply and meets(others, case["steps"], case["steps"][-1], if_unknown=False):
                    yield f"{command} is said to pass, but fails in {case['id']}"
        sources = [
            [one for one in other["conditions"] if one["of"] == other["blamed"]]
            for other in cause["patterns"]
            if other is not pattern
        ]
        for case in cases if pattern["follows"] else []:
            earlier = [step["facts"] for step in case["steps"][:-1]]
            if not any(all(holds(one, facts, True) for one in source) for source in sources for facts in earlier):
                yield f"{case['id']} is said to follow from a command that it has not sent"
        yield from self.faults_by_exchanges(pattern, cases)

    def faults_by_exchanges(self, pattern, cases):
        """For "X accepts a wrong Y", looks for a refusal without using the facts of the passes."""
        values = {one["fact"]: one["is"].get("one_of") for one in pattern["conditions"]}
        is_plain = {"command", "wrong"} <= set(values) <= {"command", "wrong", "protect", "protection_type"}
        if not is_plain or pattern["passed"] or pattern["blamed"] != "command":
            return
        if cases[0]["lapse"]["aspect"] != "status" or last_facts(cases[0])["reply"] != "GOOD":
            return
        codes = [int(code.rstrip("b"), 2) for code in values.get("protect", [])]
        refusals = tuple(CHECK_FAILED[field] for field in values["wrong"] if field in CHECK_FAILED)
        for case in self.run["cases"]:
            for exchange in case.get("exchanges", []) if case["verdict"] == "pass" else []:
                sent = re.match(r"(.*?) lba=.*protect=(\d)", exchange["command"])
                if sent and sent[1] in values["command"] and exchange["got"].startswith(refusals):
                    has_type = int(matrix(case).get("type", -1)) in values.get("protection_type", range(4))
                    if has_type and (not codes or int(sent[2]) in codes):
                        yield f"{sent[1]} is said to accept a wrong field, but refuses it in {case['id']}"

    def faults_of_facts(self, case):
        """The facts of a failure must agree with its exchanges, and those of any case with its id."""
        steps, values = case.get("steps", []), matrix(case)
        if case["verdict"] != "pass" and "reply" in last_facts(case):
            facts = last_facts(case)
            code = f"protect={int(facts['protect'].rstrip('b'), 2)}" if "protect" in facts else ""
            is_it = lambda sent: sent["command"].startswith(facts["command"]) and code in sent["command"]
            if not any(map(is_it, case["exchanges"])):
                yield f"{case['id']} has no exchange with the facts {facts}"
        if case["verdict"] == "pass" and re.match(r"disk/(read|write)/bad-field", case["id"]):
            is_known = values["field"] == "guard" or (values["field"], values["type"]) == ("ref_tag", "1")
            wanted = (f"{int(values['code']):03b}b", values["field"] if is_known else None, int(values["type"]))
            have = lambda facts: (
                facts.get("protect", "000b"),
                facts.get("wrong") if is_known or values["field"] == "none" else None,
                facts.get("protection_type"),
            )
            if wanted not in [have(step["facts"]) for step in steps]:
                yield f"no step of {case['id']} has the facts that its id names"

    def faults_of_sentence(self, finding, cause):
        """The finding's first sentence must state all of one pattern, and no setting that its cases lack."""
        patterns = [pattern for pattern in cause["patterns"] if finding["example"] in pattern["cases"]]
        if not patterns or finding["example"] in cause.get("histories", []):
            return
        pattern, text = patterns[0], re.split(r"(?<=\S)\. (?=[A-Z0-9])", finding["summary"])[0]
        cases = [self.cases[name] for name in pattern["cases"]]
        counts = re.search(r"in (\d+) of (\d+) like checks", text)
        wanted = (len(cases), len(cases) + pattern["passed"]) if pattern["passed"] else None
        if (counts and tuple(map(int, counts.groups()))) != wanted:
            yield f"the counts should be {wanted}: {text}"
        for condition in pattern["conditions"]:
            fact, values = condition["fact"], condition["is"].get("one_of", [])
            if (fact, values, condition["of"]) == ("reply", ["GOOD"], "writer"):
                continue
            if fact == "command":
                words = [re.escape(name.split(" (")[0]) for name in values if condition["of"] == pattern["blamed"]]
            elif fact == "wrong" and 0 not in values:
                words = [NOUNS[value] for value in values]
            else:
                words = [STATED_AS.get(fact) or re.sub(r"^\w+\.", "", fact).replace("_", ".")]
            renamed = "|PROTECTION FIELD USAGE" if fact.endswith("PFU") else "|TAG MASK" if "MASK" in fact else ""
            for word in words:
                if not re.search(word + renamed, text, re.IGNORECASE):
                    yield f"the condition {condition} is not stated: {text}"
        if isinstance(cases[0]["lapse"]["aspect"], dict) and "statement" in cases[0]["lapse"]["aspect"]:
            text = re.sub(re.escape(cases[0]["lapse"]["aspect"]["statement"]), "", text, flags=re.IGNORECASE)
        for name, said in re.findall(r"\b([A-Z][A-Z_]+)=([01]+b?)\b(?!,| or| to)", text):
            keys = ["protect"] if re.fullmatch("(RD|WR|VR|OR)PROTECT", name) else []
            keys += [f"{kind}.{name}" for kind in ("field", "mode", "claim")]
            for case in cases:
                sent = [last_facts(case, role) for role in ("command", pattern["blamed"])]
                found = {str(facts[key]) for facts in sent for key in keys if key in facts}
                is_known_under_another_name = name in ("USAGE", "EXPONENT", "MASK", "MODE", "WRITE", "LENGTH")
                if said not in found and said.strip("0b") and not is_known_under_another_name:
                    yield f"{case['id']} does not have {name}={said}: {text}"
                    break

    def faults(self):
        told = sorted(name for finding in self.run["findings"] for name in finding["cases"])
        if told != sorted(case["id"] for case in self.broken):
            yield "the findings do not hold each failed case once"
        if self.broken and not self.checks and any("replay" not in case for case in self.broken):
            yield "the result has no facts"
        for case in self.run["cases"] if self.broken else []:
            yield from self.faults_of_facts(case)
        for finding in self.run["findings"]:
            members = lambda cause: [name for own in cause["patterns"] for name in own["cases"]] + cause.get("histories", [])
            causes = [cause for cause in self.run["diagnosis"] if sorted(members(cause)) == sorted(finding["cases"])]
            if len(causes) != 1:
                yield f"no cause has just the cases of this finding: {finding['summary']}"
                continue
            for pattern in causes[0]["patterns"]:
                yield from self.faults_of_pattern(pattern, causes[0])
            yield from self.faults_of_sentence(finding, causes[0])


def faults(run):
    """Each way in which a finding of this run is not true, as text."""
    return list(Run(run).faults())
