"""`runoff map`: draft the mapping of an input, with every open question in it."""

import argparse
import shlex
from collections.abc import Mapping
from pathlib import Path

from runoff import drafting
from runoff.commands.terminal import printable
from runoff.project import Project


def main(args: argparse.Namespace, options: Mapping[str, str], project: Project) -> None:
    settings = project.settings(options, Path.cwd(), reads_mapping=False)
    path = Path(args.to).absolute() if args.to else drafting.mapping_path(settings, project)
    draft = drafting.drafted(settings, path, is_input_given="input" in options)
    drafting.save(draft, path)
    shown_path = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    count = len(draft.questions)
    noun = "question" if count == 1 else "questions"
    print(printable(f"Drafted {shown_path}, with {count or 'no'} {noun}."))
    for key, question in draft.questions.items():
        print(printable(f"  {'.'.join(key)}: {question.text}"))
    print("Answer each in the file, check the rest, and then:" if count else "Check it, and then:")
    print(printable(f"  runoff run --mapping {shlex.quote(shown_path)}"))
