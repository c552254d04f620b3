"""Model files: one TOML file that names a model, its data and a study of it."""

from __future__ import annotations

import tomllib
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayescensor import datasets
from bayescensor.comparison.compare import Comparison, compare
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError
from bayescensor.estimators.methods import APPROXIMATIONS, method_named
from bayescensor.families.base import Family
from bayescensor.families.catalogue import resolve
from bayescensor.families.repair import repair_named
from bayescensor.fits.pymc_interface import build_model
from bayescensor.machine.output import PathLike, note_input
from bayescensor.model.specification import Model
from bayescensor.plans.catalogue import as_plan
from bayescensor.reader.reading import read
from bayescensor.studies.design import checked_truth, for_truths
from bayescensor.studies.model_files.settings import at_key, comparison_settings, options_for, placed, study_settings
from bayescensor.studies.study import Study, study

if TYPE_CHECKING:
    from bayescensor.studies.model_files.schema import Document

_MOST_BYTES = 10_000_000


@dataclass(frozen=True, eq=False, repr=False)
class ModelFile:
    """What `read_model` returns."""

    path: Path
    _document: Document
    _folder: Path

    def __repr__(self) -> str:
        return f"ModelFile({str(self.path)!r}, family={self._document.family!r})"

    @property
    def title(self) -> str | None:
        return self._document.title

    @property
    def data(self) -> Lifetimes:
        """The data, read or simulated when first asked for."""
        with placed(self.path):
            return self._data

    def build_model(self) -> Any:
        """The `pm.Model` of the file's family, data and priors."""
        document, priors = self._document, comparison_settings(self._document, self._model)["priors"]
        return build_model(
            self.data, self._family, priors, document.fixed, formula=document.formula, repair=self._model.repair_name
        )

    def compare(self, **changes: Any) -> Comparison:
        """Fit the data by the file's methods. Any argument of `bayescensor.compare` overrides the file's."""
        document, settings = self._document, comparison_settings(self._document, self._model)
        settings |= {"fixed": document.fixed, "formula": document.formula, "repair": self._model.repair_name}
        return compare(self.data, self._family, **_changed(settings, changes))

    def study(self, **changes: Any) -> Study:
        """Run the file's grid. Any argument of `bayescensor.study` overrides the file's, or adds to them."""
        document = self._document
        if document.study is None:
            raise InputError(f"{self.path} has no [study] table. Add one, with the keys truths and plans.")
        settings = study_settings(document, document.study, self._model) | {"fixed": document.fixed}
        return replace(study(self._family, **_changed(settings, changes)), title=self.title)

    @cached_property
    def _family(self) -> Family:
        """Ready for the file's truths, or for its data."""
        document = self._document
        family, source = at_key("family", resolve, document.family), document.data
        truths = (
            [source.truth] if source is not None and source.truth else document.study.truths if document.study else []
        )
        if truths:
            return at_key("family", for_truths, family, truths, document.fixed)
        return at_key("family", resolve, family, self._data) if source is not None and family.parts else family

    @cached_property
    def _model(self) -> Model:
        """It is bound to the conditions of a plan that is simulated; or else to the data, if it needs them."""
        document, family, source = self._document, self._family, self._document.data
        if source is not None:
            key, plans = "data.plan", [source.plan] if source.truth else []
        else:
            key, plans = "study.plans[1]", document.study.plans if document.study else []
        repair: Any = document.repair
        if plans:
            plan = at_key(key, as_plan, plans[0])
            at_key("formula", plan.model, family, None, document.formula)
            if repair is not None and at_key("repair", repair_named, repair) != plan.after_failure:
                raise InputError(
                    'key "repair": A plan that is simulated has its own. Give it there, or make them agree.'
                )
            data, repair = plan.conditions(), plan.after_failure
        else:
            data = self._data if source is not None and (document.formula or repair or source.repairs) else None
        at_key("repair", Model.of, "exponential", None, None, None, (), repair)
        at_key("formula", Model.of, family, data, None, document.formula, (), repair)
        return at_key("fixed", Model.of, family, data, document.fixed, document.formula, document.priors or (), repair)

    @cached_property
    def _data(self) -> Lifetimes:
        source = self._document.data
        if source is None:
            raise InputError("There is no [data] table. Add one, with the key file or dataset.")
        plan = None if source.plan is None else at_key("data.plan", as_plan, source.plan)
        if source.truth is not None and plan is not None:
            truth = at_key("data.truth", checked_truth, self._model, source.truth)
            values = ", ".join(f"{name} = {value:g}" for name, value in truth.items())
            origin = f'{self._family.name} with {values}, the plan "{plan}", seed {source.seed}'
            note = f"These data are simulated, not real: {origin}."
            return replace(
                at_key("data", plan.simulate, self._family, truth, source.seed, formula=self._document.formula),
                name="simulated sample",
                notes=(note,),
            )
        data = self._read() if source.dataset is None else at_key("data.dataset", datasets.load, source.dataset)
        if plan is None:
            return data
        note = f'Censored by the plan "{plan}". The units withdrawn were drawn at random, with seed {source.seed}.'
        return replace(
            at_key("data.plan", plan.censor, data, source.seed),
            name=data.name,
            notes=(*data.notes, note),
            time_unit=data.time_unit,
        )

    def _read(self) -> Lifetimes:
        source: Any = self._document.data
        options = _reader_options(source)
        if formula := self._document.formula:
            from bayescensor.model.regression.notation import columns_in

            given = [source.covariates] if isinstance(source.covariates, str) else source.covariates or []
            options["covariates"] = list(dict.fromkeys([*given, *at_key("formula", columns_in, formula)]))
        return at_key("data", read, self._folder / source.file, **options)


def _changed(settings: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """The arguments of a call. The file's options and distance go only to the methods that are still wanted."""
    merged = settings | changes
    methods = [merged["methods"]] if isinstance(merged["methods"], str) else merged["methods"]
    if "distance" in settings and "distance" not in changes:
        merged["distance"] &= any(method_named(name).name in APPROXIMATIONS for name in methods)
    return (
        options_for(
            [*methods, *(["quadrature"] if merged.get("distance") else [])], merged.pop("options"), "plans" in merged
        )
        | merged
    )


def _reader_options(source: Any) -> dict[str, Any]:
    from bayescensor.studies.model_files.schema import READER_OPTIONS

    return {name: getattr(source, name) for name in READER_OPTIONS if name in source.model_fields_set}


def _require_one_source(source: Any) -> None:
    if sum(x is not None for x in (source.file, source.dataset, source.truth)) != 1:
        raise InputError('key "data": Give just one of file, dataset (a bundled one) and truth (to simulate).')
    if source.file is None and (options := _reader_options(source)):
        raise InputError(f'key "data.{next(iter(options))}": It is for reading a file, and none is read. Leave it out.')
    if source.truth is not None and source.plan is None:
        raise InputError('The key "data.plan" is missing. A simulated sample needs one, such as "0*9,10".')
    if (source.plan is None) != (source.seed is None):
        raise InputError('key "data.seed": A plan draws at random and nothing else does. Give both, or neither.')


def _content(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as stream:
            content = stream.read(_MOST_BYTES + 1)
        if len(content) > _MOST_BYTES:
            raise InputError(f"It is past the limit of {_MOST_BYTES:,} bytes. Give a model file, not the data.")
        return tomllib.loads(content.decode("utf-8-sig"))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read it: {error.strerror}. Give the path of a model file.") from None
    except UnicodeDecodeError:
        raise InputError("It is not UTF-8 text. Give a model file, which is TOML, saved as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"It is not valid TOML: {error}. Correct that place; text needs quotes.") from None


def read_model(path: PathLike) -> ModelFile:
    """Read and check a model file.

    Returns
    -------
    ModelFile
        Its `build_model()` is the PyMC model, `compare()` fits its data, and `study()` runs its grid.

    Raises
    ------
    InputError
        If a key is unknown or a value is bad. The message names the key.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fluid.toml")
    ...     _ = path.write_text('format = 1\\nfamily = "weibull"\\ndata.dataset = "insulating_fluid"')
    ...     model = read_model(path)
    >>> round(model.compare(methods=["mle"]).fits["mle"].estimates["shape"], 3)
    0.974
    """
    from bayescensor.studies.model_files.schema import validated

    with placed(path):
        document = validated(_content(Path(path)))
        if document.data is not None:
            _require_one_source(document.data)
        file = ModelFile(Path(path), document, Path(path).absolute().parent)
        note_input(path)
        if document.data is not None and document.data.file is not None:  # it is read only when it is needed
            note_input(file._folder / document.data.file)
        comparison_settings(document, file._model)
        if document.study is not None:
            study_settings(document, document.study, file._model)
    return file
