"""`make bench`: our time beside each peer's, in one run, warm and on one thread."""

import os
import sys

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # R inherits these too.

import column_set
import first_fit
import gehan
import interval_cox
import joint_frailty
import large
import least_squares
import procedures
import r_method
import sparse_cox
import sparse_groups
import validation
from timing import HEADER

from bar_sim.documents.table import Row, Table

BENCHMARKS = {
    "lasso": least_squares.lasso,
    "concave": least_squares.concave,
    "bar": least_squares.bar,
    "replication": least_squares.replication,
    "joint": joint_frailty.tuned_bar,
    "interval": interval_cox.cross_validated,
    "gehan": gehan.whole_path,
    "column-set": column_set.beside_all_columns,
    "cox-lasso": large.cox_lasso,
    "ridge": large.cox_ridge,
    "large": large.least_squares,
    "groups": large.group_lasso,
    "sparse-groups": sparse_groups.beside_skglm,
    "families": large.other_families,
    "first-fit": first_fit.beside_r,
    "cox-bar": large.cox_bar,
    "sparse": sparse_cox.one_lambda,
    "evaluate": validation.beside_scikit_survival,
    "imputation": procedures.imputation,
    "buckley-james": procedures.buckley_james,
    "stability": procedures.stability,
    "r-method": r_method.round_trip,
}

if __name__ == "__main__":
    names = sys.argv[1:] or list(BENCHMARKS)
    if unknown := set(names) - BENCHMARKS.keys():
        sys.exit(f"no benchmark {', '.join(unknown)}: choose from {', '.join(BENCHMARKS)}")
    print("Ratio is their time over ours.")
    for name in names:
        rows = [Row(line.cells()) for line in BENCHMARKS[name]()]
        print(Table(name, HEADER, rows, 3).markdown(), flush=True)
