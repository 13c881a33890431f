"""Loading the forecaster that the settings name, built-in or the user's, and calling it."""

import copy
import hashlib
import importlib
import sys
from functools import cache
from types import ModuleType

from schemas.errors import InputError, ModelError, OfferflowError, reason
from schemas.settings.forecast import ForecastSettings
from schemas.settings.forecaster_code import BUILT_IN_FORECASTERS, CodeFile
from tasks.forecast.calibration.quantile_table import from_quantile_table
from tasks.forecast.history.coverage import LABELS
from tasks.forecast.interface import Forecaster, ForecastInputs, SeriesForecast


def load_forecaster(method: str, settings: ForecastSettings) -> Forecaster:
    """A new instance of the class that `method` names. Raises InputError if there is none."""
    module_name, _, class_name = BUILT_IN_FORECASTERS.get(method, method).rpartition(":")
    file = settings.forecaster_file(method)
    try:
        if file is None and module_name.endswith(".py"):
            raise InputError(f"there is no file {module_name}")
        module = _run_file(file) if file else importlib.import_module(module_name)
        found = getattr(module, class_name, None)
        if not isinstance(found, type):
            raise InputError(f"{module_name} has no class {class_name}")
        if not callable(getattr(found, "forecast", None)):
            raise InputError("the class has no method forecast(self, inputs)")
        return found()
    except (Exception, SystemExit) as error:
        raise InputError(f"Cannot load the forecaster {method!r}: {_cause(error)}.") from error


def run_forecaster(forecaster: Forecaster, inputs: ForecastInputs) -> SeriesForecast:
    """The forecaster's checked result. Raises ModelError if it fails or returns nonsense."""
    method = inputs.settings.method_of(inputs.variable)
    try:
        # A copy, so that a forecaster that edits its inputs cannot spoil another series.
        result = forecaster.forecast(copy.deepcopy(inputs))
    except OfferflowError:
        raise
    except (Exception, SystemExit) as error:
        raise ModelError(
            f"The forecaster {method!r} failed on {LABELS[inputs.variable]}: {_cause(error)}"
        ) from error
    return result if isinstance(result, SeriesForecast) else from_quantile_table(result, inputs)


@cache
def _run_file(file: CodeFile) -> ModuleType:
    """Run the source that was read with the settings: a worker may not have the file."""
    digest = hashlib.sha256(repr(file).encode()).hexdigest()
    module = ModuleType(f"offerflow_forecaster_{digest[:12]}")
    module.__file__ = str(file.path)
    sys.modules[module.__name__] = module  # dataclasses look their module up by name
    exec(compile(file.source, file.path, "exec"), vars(module))
    return module


def _cause(error: BaseException) -> str:
    return reason(error) if isinstance(error, Exception) else "it called sys.exit"
