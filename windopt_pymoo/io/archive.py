"""Stores nested data with arrays as a ZIP file of one JSON document and NumPy's .npy files. Nothing is pickled."""

import io
import json
import math
import os
import zipfile
from pathlib import Path

import numpy as np

from windopt_pymoo.errors import InputError
from windopt_pymoo.io.aliases import PlainData

_DOCUMENT = "state.json"
_LARGEST = 2**32  # bytes, unpacked


def write_archive(path: Path, data: object) -> None:
    """Write nested dicts, lists, numbers, texts and arrays, and flush them to the disk. A failure raises `OSError`."""
    arrays: list[np.ndarray] = []

    def serialized(value: object) -> object:
        if isinstance(value, np.ndarray):
            arrays.append(value)
            return {"$array": f"{len(arrays) - 1}.npy"}
        if isinstance(value, dict):
            return {key: serialized(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return [serialized(each) for each in value]
        value = value.item() if isinstance(value, np.generic) else value
        return {"$float": str(value)} if isinstance(value, float) and not math.isfinite(value) else value

    document = json.dumps(serialized(data))
    with path.open("wb") as file:
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr(_DOCUMENT, document)
            for index, array in enumerate(arrays):
                with archive.open(f"{index}.npy", "w") as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)
        file.flush()
        os.fsync(file.fileno())


def read_archive(path: Path) -> PlainData:
    """Return the data that `write_archive` wrote. Damage, which the checksums reveal, raises `InputError`."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(each.file_size for each in archive.infolist()) > _LARGEST:
                raise ValueError("it is too large")

            def deserialized(mapping: dict[str, PlainData]) -> object:
                if "$array" in mapping:
                    return np.lib.format.read_array(io.BytesIO(archive.read(mapping["$array"])), allow_pickle=False)
                return float(mapping["$float"]) if "$float" in mapping else mapping

            return json.loads(archive.read(_DOCUMENT), object_hook=deserialized)
    except (OSError, zipfile.BadZipFile, KeyError, ValueError, EOFError, RuntimeError) as error:
        raise InputError(f"{path} is damaged ({error})") from None
