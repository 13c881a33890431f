"""Publishing a flow's summary in Prefect."""

from prefect.artifacts import create_markdown_artifact


def publish_summary(text: str, key: str, description: str) -> None:
    """As a block of code, so that users' names are never read as Markdown or HTML."""
    as_code = "\n".join(f"    {line}" for line in text.splitlines())
    create_markdown_artifact(as_code, key=key, description=description)
