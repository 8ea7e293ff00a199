import sys

from bar_sim.cli import main

if __name__ == "__main__":
    sys.exit(main())
