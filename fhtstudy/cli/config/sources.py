"""Where configs come from, and how they are read."""

from pathlib import Path

from hydra._internal.core_plugins import file_config_source
from hydra._internal.sources_registry import SourcesRegistry
from hydra.plugins.config_source import ConfigResult

from fhtstudy.cli.config.yaml_reader import read_yaml
from fhtstudy.model.errors import InputError
from fhtstudy.model.motion import DEFAULTS, motion_config

_PACKAGE = Path(__file__).resolve().parents[2]
# Inside the package in a wheel, and beside it in a clone.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def packaged(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


class FileConfigSource(file_config_source.FileConfigSource):
    """Hydra's own reads only plain UTF-8, and misses `# @package` behind a byte-order mark."""

    def load_config(self, config_path: str) -> ConfigResult:
        name = self._normalize_file_name(config_path)
        path = Path(self.path, name)
        if not path.is_file():
            return super().load_config(config_path)
        config, text = read_yaml(path)
        try:
            header = self._get_header_dict(text)
        except ValueError as error:
            raise InputError(f"{path} has a faulty `# @` line: {error}") from None
        if path == CONF / "config.yaml":
            config.merge_with(motion_config(DEFAULTS))
        if name.startswith("experiment/"):
            header["package"] = header["package"] or "_global_"
        return ConfigResult(self.provider, f"file://{self.path}", config, header)


def register() -> None:
    """Hydra keeps the first class that is registered under this name."""
    SourcesRegistry.instance().register(FileConfigSource)


def shadowed(directory: Path) -> list[Path]:
    """A user's configs that Hydra passes over for packaged ones of the same name."""
    if directory.resolve() == CONF:
        return []
    names = (path.relative_to(CONF) for path in CONF.rglob("*.yaml"))
    return sorted(directory / name for name in names if (directory / name).is_file())
