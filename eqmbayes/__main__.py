"""`python -m eqmbayes` is the command line."""

from eqmbayes.cli import main

if __name__ == "__main__":
    main()
