"""The `ipm` command: parse, call the library, print. Installed as `ipm.cli`."""


def main() -> None:
    from .app import app

    app(prog_name="ipm")
