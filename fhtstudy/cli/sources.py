"""Where configs come from, and how they are read."""

from pathlib import Path

import yaml
from hydra._internal.core_plugins import file_config_source
from hydra._internal.sources_registry import SourcesRegistry
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf

from fhtstudy.model.errors import InputError
from fhtstudy.model.text import UNREADABLE, read_lines

_PACKAGE = Path(__file__).resolve().parents[1]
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
        lines = read_lines(path)
        for number, line in enumerate(lines, 1):
            if UNREADABLE in line.split("#")[0]:
                raise InputError(
                    f"{path}, line {number}: unknown encoding; save the file as UTF-8."
                )
        text = "\n".join(line.rstrip() for line in lines) + "\n"
        try:
            config, header = OmegaConf.create(text), self._get_header_dict(text)
        except yaml.MarkedYAMLError as error:
            number = error.problem_mark.line + 1 if error.problem_mark else 1
            tabs = " (indent with spaces, not tabs)" * ("\t" in "".join(lines[number - 1 : number]))
            raise InputError(f"{path}, line {number}: {error.problem}{tabs}.") from None
        except (yaml.YAMLError, ValueError, AssertionError) as error:
            raise InputError(f"{path} is not a YAML config: {error}") from None
        if not isinstance(config, DictConfig) or not "".join(lines).strip():
            raise InputError(f"{path} is not a YAML config: it must hold `key: value` lines.")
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
