"""Which of the public instances are at hand, by the checksums in instances.csv.

python experiments/instances.py [--data FOLDER]
"""

from collections import Counter

from _instances import DATA, manifest, status
from _report import read_options, table

if __name__ == "__main__":
    rows = manifest("cvrp") if read_options(__doc__).quick else manifest()
    found = [(row["file"], status(row), row["source"]) for row in rows]
    counts = Counter(state for _, state, _ in found)
    table(f"In {DATA}", ["Listed", *counts], [[len(found), *counts.values()]])
    if wanting := [row for row in found if row[1] != "found"]:
        table("Not as they were measured", ["File", "State", "Source"], wanting)
