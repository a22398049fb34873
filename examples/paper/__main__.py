"""Check the claims of Reberol and Lévy's paper on hybrid finite element spaces, and its open questions.

Each study prints its tables, and writes them with its plots to a folder. docs/paper.md discusses them.
"""

import argparse
import time
from pathlib import Path

import convergence
import distances
import elasticity
import glued
import hanger
import quality
import straight
from record import Record

STUDIES = {
    1: convergence.error_by_size,
    2: convergence.error_by_time,
    3: straight.study,
    4: elasticity.study,
    5: hanger.pictures,
    6: convergence.gradient_error_by_size,
    7: distances.study,
    8: hanger.comparison,
    9: quality.study,
    10: glued.study,
}
NEED_THE_HANGER = {5, 8}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python examples/paper",
        description=__doc__,
        epilog="studies:\n" + "\n".join(f"  {number:2}  {study.__doc__}" for number, study in STUDIES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("hanger", nargs="?", type=Path, help="the hex-dominant hanger, for studies 5 and 8")
    add("--hanger-hexes", type=Path, metavar="PATH", help="the all-hex one (default: hanger_hex.mesh beside it)")
    add("--only", nargs="+", type=int, choices=STUDIES, default=list(STUDIES), metavar="N", help="these studies")
    add("--out", type=Path, default=Path("paper-results"), metavar="FOLDER", help="default: %(default)s")
    add("--quick", action="store_true", help="small meshes only")
    add("--docs", type=Path, metavar="FOLDER", help="refresh paper.md and images/ there instead")
    options = parser.parse_args()

    needed = [options.hanger, options.docs and options.docs / "paper.md"]
    if options.hanger and 8 in options.only:
        options.hanger_hexes = options.hanger_hexes or options.hanger.with_name("hanger_hex.mesh")
        needed.append(options.hanger_hexes)
    for path in filter(None, needed):
        if not path.is_file():
            parser.error(f"there is no file {path}")
    return options


def main() -> None:
    options, start = parse_options(), time.perf_counter()
    record = Record(options.docs or options.out, "paper", options.docs and options.docs / "paper.md")
    for number in options.only:
        print(f"[{time.perf_counter() - start:4.0f} s] Study {number}. {STUDIES[number].__doc__}", flush=True)
        if number in NEED_THE_HANGER and options.hanger is None:
            print("  Skipped: give the path of the hanger's mesh.")
        else:
            STUDIES[number](record, options)
    print(f"[{time.perf_counter() - start:4.0f} s] Done. The results are in {record.folder}.")


if __name__ == "__main__":
    main()
