"""Where configs come from, and how they are read."""

from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

from hydra._internal.core_plugins import file_config_source
from hydra._internal.sources_registry import SourcesRegistry
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf

from fhtstudy.cli.config.yaml_reader import read_yaml
from fhtstudy.model.errors import InputError
from fhtstudy.model.motion import DEFAULTS, motion_config

_PACKAGE = Path(__file__).resolve().parents[2]
# Inside the package in a wheel, and beside it in a clone.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
_PRIMARY = "config.yaml"


def packaged(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


class FileConfigSource(file_config_source.FileConfigSource):
    """Hydra's own reads only plain UTF-8, and misses `# @package` behind a byte-order mark.

    Hydra also prefers a packaged config to the user's, so that a new one would replace theirs.
    """

    own_folders: ClassVar[list[Path]] = []

    def __init__(self, provider: str, path: str) -> None:
        super().__init__(provider, path)
        # Hydra makes a source for each folder of its search path in turn, the main one first.
        if provider == "main":
            self.own_folders.clear()
        elif Path(self.path).resolve() != CONF:
            self.own_folders.append(Path(self.path))

    def load_config(self, config_path: str) -> ConfigResult:
        name = self._normalize_file_name(config_path)
        path = Path(self.path, name)
        own = _own_version(name) if path == CONF / name and name != _PRIMARY else None
        if not path.is_file():
            return super().load_config(config_path)
        config, text = read_yaml(path := own or path)
        if own:
            _fill_in_kinds(name, config)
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


def precedence_notes() -> Iterator[str]:
    """On each of the user's configs that has the name of a packaged one."""
    for name in sorted(path.relative_to(CONF).as_posix() for path in CONF.rglob("*.yaml")):
        if misnamed := _own_version(name.replace(".yaml", ".yml")):
            yield f"{misnamed} is ignored, as only a name that ends in .yaml is read: rename it"
        if not (path := _own_version(name)):
            continue
        if name == _PRIMARY:
            yield f"{path} is ignored, as the main config has its name: move it into experiment/"
        else:
            yield f"{path} is used in place of the packaged {name}"


def _own_version(name: str) -> Path | None:
    paths = (folder / name for folder in FileConfigSource.own_folders)
    return next((path for path in paths if path.is_file()), None)


def _fill_in_kinds(name: str, config: DictConfig) -> None:
    """Under a packaged name, a member without `kind` would pass for mere options."""
    group = name.split("/")[0]
    if group == "cluster":
        config.setdefault("kind", Path(name).stem)
    for label, node in config.items_ex(resolve=False):
        if group in ("layout", "method") and label in packaged(group) and OmegaConf.is_dict(node):
            listed = "file" if "path" in node else "custom" if "centers" in node else label
            node.setdefault("kind", listed)
