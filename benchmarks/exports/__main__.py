"""Read the cases that write.py exported, and compare each value with its tool's own.

python -m benchmarks.exports cases.json
"""

import argparse
import json
from collections import Counter, defaultdict
from pathlib import Path

from benchmarks.exports.compare import TOLERANCE, readings

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("cases", type=Path)
errors, refusals, wrong = defaultdict(list), Counter(), []
for case in json.loads(parser.parse_args().cases.read_text()):
    for forms, outcome in readings(case):
        if not isinstance(outcome, float):
            refusals[case["tool"], str(outcome).partition(": ")[2]] += 1
            continue
        errors[case["tool"]].append(outcome)
        if not outcome <= TOLERANCE:
            wrong.append(f"{case['tool']}, case {case['number']}, {forms}: {outcome:.1e}")
print("| Tool | Values | Largest error |\n|---|---|---|")
for tool, found in errors.items():
    print(f"| {tool} | {len(found):,} | {max(found):.1e} |")
for (tool, cause), count in refusals.items():
    print(f"\n{count} of the files from {tool} were refused: {cause}")
print(f"\n{len(wrong)} values are off by more than {TOLERANCE:g}.", *wrong, sep="\n")
raise SystemExit(bool(wrong))
