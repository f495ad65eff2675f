"""Loading a stage's recipe from `scripts/`."""

from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from types import ModuleType

from weldrel.store.folder import bundled


@cache
def script_of(stage: str) -> ModuleType:
    """It has `run`, and may have `check`."""
    spec = spec_from_file_location(f"weldrel_script_{stage}", bundled(f"scripts/{stage}.py"))
    assert spec and spec.loader
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
