"""The list of commands."""

from typing import Annotated

import typer

from ipm import __version__

from . import fitting, inputs, many, results

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ipm {__version__}")
        raise typer.Exit


@app.callback()
def _ipm(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Bayesian assessment of small marine mammal populations.

    Start with 'ipm init cibw', then 'ipm fit cibw.yaml' and 'ipm project'.

    Exit codes: 0 done; 1 a bug in ipm; 2 bad input; 3 saved, but the convergence checks failed;
    4 a caution, with --strict.
    """


for command in (
    inputs.init,
    inputs.fetch,
    inputs.check,
    inputs.simulate,
    fitting.fit,
    fitting.project,
    fitting.rerun,
    fitting.retro,
    results.runs,
    results.show,
    results.report,
    results.compare,
    many.batch,
    many.study,
):
    app.command()(command)
