"""Run the command line as `python -m pro_flowsheet`."""

from pro_flowsheet.cli import main

if __name__ == "__main__":
    main(prog_name="pro-flowsheet")
