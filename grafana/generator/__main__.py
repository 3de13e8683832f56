"""The command line of the generator."""

import argparse

from grafana.generator import DEFAULT_CONSOLE, FOLDER, generate_files

parser = argparse.ArgumentParser(
    prog="python -m grafana.generator", description="Write the dashboards and the alert rules."
)
parser.add_argument(
    "--console",
    metavar="URL",
    default=DEFAULT_CONSOLE,
    help="the console, as the operators' browsers reach it (default: %(default)s)",
)
console = parser.parse_args().console.rstrip("/")
if not console.startswith(("http://", "https://")):
    parser.error(f"--console: {console!r} must begin with http:// or https://")
for path, text in generate_files(console).items():
    (FOLDER / path).write_text(text, encoding="utf-8", newline="\n")
    print(f"Wrote {FOLDER / path}")
