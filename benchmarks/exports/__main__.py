"""Read the cases that write.py exported, and compare each value with its tool's own.

    python -m benchmarks.exports cases.json
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path

from benchmarks.exports.compare import TOLERANCE, readings

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("cases", type=Path)
errors, faults = defaultdict(list), []
for case in json.loads(parser.parse_args().cases.read_text()):
    for forms, outcome in readings(case):
        if isinstance(outcome, float):
            errors[case["tool"]].append(outcome)
        if not isinstance(outcome, float) or outcome > TOLERANCE:
            faults.append(f"{case['tool']}, case {case['number']}, {forms}: {outcome}")
print("| Tool | Values | Largest error |\n|---|---|---|")
for tool, found in errors.items():
    print(f"| {tool} | {len(found):,} | {max(found):.1e} |")
print(f"\n{len(faults)} refused or off by more than {TOLERANCE:g}", *faults, sep="\n")
raise SystemExit(bool(faults))
