"""`runoff init`: a user's own dbt project."""

from pathlib import Path

from runoff.project import init


def main(folder: Path) -> None:
    written = init(folder)
    print(f"Wrote {len(written)} files in {folder}, and linked it to Runoff's models.")
    print("Set your input in its dbt_project.yml, then run `runoff run` or `dbt build` there.")
