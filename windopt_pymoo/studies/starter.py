"""A first study for a new user: the bundled example, with its data and a schema for editors."""

import json
from pathlib import Path

from windopt_pymoo.config.keys.reference import json_schema
from windopt_pymoo.errors import InputError
from windopt_pymoo.io.text import ending, write_text
from windopt_pymoo.studies.study import BUNDLED


def write_starter(target: Path) -> Path:
    """Write the starter files and return the path of the study. No existing file is replaced.

    `target` is a folder, or the path of the study's YAML file.
    """
    study = target if ending(target) in (".yaml", ".yml") else target / "study.yaml"
    files = {
        **{study.parent / csv.name: csv.read_text(encoding="utf-8") for csv in sorted(BUNDLED.glob("example/*.csv"))},
        study.parent / "study.schema.json": json.dumps(json_schema(), indent=1) + "\n",
        study: (BUNDLED / "example/starter.yaml").read_text(encoding="utf-8"),
    }
    if taken := [path.name for path in files if path.exists()]:
        raise InputError(f"{study.parent} already has {', '.join(taken)}. Choose another folder: windopt init DIR")
    study.parent.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        write_text(path, text)
    return study
