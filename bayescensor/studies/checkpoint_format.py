"""The format of a study's checkpoint: one JSON document. To change what is listed here, raise `FORMAT`.

kind, format, checksum
    What the file is, its version, and the SHA-256 of "content" written with sorted keys.
content.study
    All that the study's numbers depend on, as `checkpoint.identity` lists it.
content.merged, content.totals
    How many chunks have been added up, and their sums. `chunks.py` numbers the chunks, so it is part of the format.
content.layout
    The version of that numbering. If it is absent, 1.
content.waiting
    By chunk, the sums of those that arrived before their turn.

Sums go by the number of the table's row. Each has "moments", by series: the size, the mean, and the sums of the second
to fourth powers of deviations. Each also has "causes": outcome, code, count and an example.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

from bayescensor.errors import InputError
from bayescensor.machine.output import write_text
from bayescensor.studies.tally import Cause, Moments, Sums, Tallies, Tally

FORMAT = 2
"""Format 1 has no "layout". Its sums were made under other default priors, and left an interval out of the coverage
where its estimate did not exist. `checkpoint.py` resumes from one unless either applies."""


_KIND = "bayescensor study checkpoint"


def _packed(tallies: Tallies) -> dict[str, Any]:
    """Floats are written as text, which keeps every bit and lets strict JSON hold those that are not finite."""
    return {
        str(row): {
            "moments": {
                name: [x.size, *map(repr, (x.mean, x.second, x.third, x.fourth))] for name, x in tally.moments.items()
            },
            "causes": [
                [cause.outcome, cause.code, count, tally.examples[cause]] for cause, count in tally.counts.items()
            ],
        }
        for row, tally in tallies.items()
    }


def _unpacked(rows: dict[str, Any]) -> Tallies:
    return {
        int(row): Tally(
            {name: Moments(int(size), *map(float, rest)) for name, (size, *rest) in tally["moments"].items()},
            {Cause(outcome, code): int(count) for outcome, code, count, _ in tally["causes"]},
            {Cause(outcome, code): str(example) for outcome, code, _, example in tally["causes"]},
        )
        for row, tally in rows.items()
    }


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def read_checkpoint(path: Path) -> tuple[dict[str, Any], Sums, int]:
    """The identity of the study that wrote the file, its sums, and the file's format."""
    remedy = "Delete it to start again, or choose another place."
    try:
        document = json.loads(path.read_bytes())
        if document["kind"] != _KIND:
            raise KeyError("kind")
        if document["format"] not in (1, FORMAT):
            raise InputError(
                f"{path} is a checkpoint of format {document['format']!r}, and this release reads up to {FORMAT}."
                " Upgrade bayescensor, or delete the file to start again."
            )
        content = document["content"]
        if document["checksum"] != _checksum(content):
            raise InputError(f"The checkpoint {path} has been damaged or edited. {remedy}")
        waiting = {int(chunk): _unpacked(rows) for chunk, rows in content["waiting"].items()}
        sums = Sums(int(content["merged"]), _unpacked(content["totals"]), waiting, int(content.get("layout", 1)))
        return dict(content["study"]), sums, document["format"]
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read the checkpoint {path}: {error.strerror}. Choose another place.") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path} is not a study's checkpoint. {remedy}") from None


def write_checkpoint(path: Path, study: dict[str, Any], sums: Sums) -> None:
    waiting = {str(chunk): _packed(tallies) for chunk, tallies in sums.waiting.items()}
    content = {
        "study": study,
        "merged": sums.merged,
        "totals": _packed(sums.totals),
        "waiting": waiting,
        "layout": sums.layout,
    }
    document = {"kind": _KIND, "format": FORMAT, "checksum": _checksum(content), "content": content}
    write_text(path, json.dumps(document) + "\n")
