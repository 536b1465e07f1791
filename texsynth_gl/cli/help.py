"""`--help` with the flags grouped by job, the everyday ones first, as in docs/command.md."""

import textwrap

import click

_EVERYDAY = "Everyday"
_OTHERS = "Fine tuning"  # where a flag goes that no other group names
_GROUPS = {
    _EVERYDAY: "--output --size --tile --preset --engine --seed --scale --randomness",
    "The photo or material": "--crop --corners --flatten --sample-mask --lattice --wrap --flips "
    "--turns --map --match --role --alpha",
    "Steering": "--feature --reroll --inpaint --extend --labels --target-labels --transfer "
    "--guide-weight --canvas --source-randomness --output-randomness",
    "More output": "--origin --level --mipmaps --coords --save-scene --tile-size --format",
    _OTHERS: "",
    "How it runs": "--backend --scheduler --method --option --verbose --quiet --help",
}


class Grouped(click.Command):
    def groups(self, ctx: click.Context) -> dict[str, dict[str, tuple[str, str]]]:
        """Under each title, this command's flags and their rows of help."""
        rows = {
            max(param.opts, key=len): row
            for param in self.get_params(ctx)
            if isinstance(param, click.Option) and (row := param.get_help_record(ctx))
        }
        groups = {
            title: {flag: rows.pop(flag) for flag in flags.split() if flag in rows}
            for title, flags in _GROUPS.items()
        }
        return {title: group for title, group in (groups | {_OTHERS: rows}).items() if group}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, group in self.groups(ctx).items():
            with formatter.section(title):
                formatter.write_dl(list(group.values()))


class Brief(Grouped):
    """Explains the everyday flags, and only names those that `render --help` explains."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups = self.groups(ctx)
        with formatter.section(_EVERYDAY):
            formatter.write_dl(list(groups.pop(_EVERYDAY).values()))
        with formatter.section("As in `texsynth render --help`"):
            indent = " " * formatter.current_indent
            wrapper = textwrap.TextWrapper(
                formatter.width, indent, indent + "  ", break_on_hyphens=False
            )
            for title, group in groups.items():
                formatter.write(wrapper.fill(f"{title}: {' '.join(group)}") + "\n")


class InOrder(click.Group):
    """Lists its commands as they were added, not by the alphabet."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)
