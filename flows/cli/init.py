"""`offerflow init`."""

from pathlib import Path

from flows.cli.options import Config


def init(config: Config = None) -> None:
    """Write a commented offerflow.toml to start from."""
    from schemas.settings.load import settings_path

    path = settings_path(config)
    write_settings(path, template("starter"))
    print(
        f"Wrote {path}. Describe your farm in it, then run `offerflow ingest` or `offerflow fetch`."
    )


def template(name: str) -> str:
    return (Path(__file__).parent / "templates" / f"{name}.toml").read_text(encoding="utf-8")


def write_settings(path: Path, text: str) -> None:
    """Create the file; never replace one."""
    from schemas.errors import InputError

    if path.exists():
        raise InputError(f"{path} already exists and is unchanged. Edit it, or move it away first.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
