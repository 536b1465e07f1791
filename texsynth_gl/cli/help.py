"""`--help` with the everyday flags, and `--help-all` with all, grouped as in docs/command.md."""

from typing import Any

import click

from texsynth_gl.cli.flags import LAYER_FLAG_NAMES, LayeredCommand
from texsynth_gl.settings import FAMILY
from texsynth_gl.spelling import flag

_EVERYDAY = "Everyday"
_OTHERS = "Fine tuning"  # where a flag goes that no other group names
# The sections of --help-all, in order. A command leaves out the flags that it doesn't have.
_GROUPS = {
    _EVERYDAY: "--output --size --tile --variants --preset --each --engine --mapping "
    "--seed --scale",
    "Adjustments, which layers take too, as in --overlay-hue or --decal-crop": " ".join(
        map(flag, FAMILY)
    ),
    "The photo or material": "--density --corners --flatten --sample-mask --lattice --wrap --flips "
    "--turns --map --match --role --alpha",
    "Relief": "--derive --relief-detail --invert-relief",
    "Steering": "--variation --variation-size "
    "--randomness --feature --reroll --inpaint --extend --labels --target-labels "
    "--transfer --guide-weight --canvas --source-randomness --output-randomness",
    "Overlays and decals": LAYER_FLAG_NAMES,
    "More output": "--variant --pack --origin --level --mipmaps --coords --save-scene --tile-size "
    "--format --prefix",
    _OTHERS: "",
    "How it runs": "--backend --scheduler --method --option --verbose --quiet --help --help-all",
}
_ALL = "texsynth.help_all"  # the key in click's context that marks --help-all
_FLAG_WIDTH = 24  # characters in the left column


def _show_all(ctx: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked:
        ctx.meta[_ALL] = True
        click.echo(ctx.get_help())
        ctx.exit()


class TextureCommand(LayeredCommand):
    """A command that takes a texture's flags. They are many, so `--help` shows the everyday
    ones."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        eager: dict[str, Any] = {"is_flag": True, "is_eager": True, "expose_value": False}
        click.option("--help-all", callback=_show_all, help="Shows every flag.", **eager)(self)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = {
            max(param.opts, key=len): row
            for param in self.get_params(ctx)
            if isinstance(param, click.Option) and (row := param.get_help_record(ctx))
        }
        groups = {
            title: [rows.pop(name) for name in flags.split() if name in rows]
            for title, flags in _GROUPS.items()
        }
        groups[_OTHERS] = list(rows.values())
        if not ctx.meta.get(_ALL):
            more = "--help-all", "Shows the rest: colour, metres, overlays, steering."
            groups = {_EVERYDAY: [*groups[_EVERYDAY], more]}
        for title in filter(groups.get, groups):
            with formatter.section(title):
                formatter.write_dl(groups[title], _FLAG_WIDTH)


class OrderedGroup(click.Group):
    """A group that lists its commands as they were added, not by the alphabet."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)
