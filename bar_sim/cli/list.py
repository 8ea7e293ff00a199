"""`bar-sim list`."""

from argparse import Namespace

from bar_sim.study.planning.catalogue import describe, options


def main(arguments: Namespace) -> int:
    experiments = options("experiment", arguments.config_dir)
    width = max(map(len, experiments))
    print("Experiments, for bar-sim run experiment=NAME:")
    for name, path in experiments.items():
        print(f"  {name:{width}}  {describe(path)}")
    print("\nMethods, to add with +method@methods.LABEL=NAME:")
    print("  " + ", ".join(options("method", arguments.config_dir)))
    return 0
