"""`python -m fhtstudy` is the `fhtstudy` command."""

from fhtstudy.cli.main import main

if __name__ == "__main__":
    main()
