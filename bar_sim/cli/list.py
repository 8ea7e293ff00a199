"""`bar-sim list`: the experiments, methods and parts."""

from argparse import Namespace

from bar_sim.study.planning.catalogue import describe, options, own_folders


def main(arguments: Namespace) -> int:
    folders = own_folders(arguments.config_dir)
    experiments = options("experiment", folders)
    width = max(map(len, experiments))
    print("Experiments, for bar-sim run experiment=NAME:")
    for name, path in experiments.items():
        print(f"  {name:{width}}  {describe(path)}")
    print("\nMethods, to add with +method@methods.LABEL=NAME:")
    print("  " + ", ".join(options("method", folders)))
    print("\nParts of a scenario, each with its settings in conf/part/:")
    for kind in ("covariates", "coefficients", "outcome", "censoring"):
        print(f"  {kind}: " + ", ".join(options(f"part/{kind}", folders)))
    return 0
