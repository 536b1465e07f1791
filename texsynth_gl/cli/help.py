"""`--help` with the flags grouped by job, the everyday ones first."""

import click

_OTHERS = "Fine tuning"  # where a flag goes that no other group names
_GROUPS = {
    "Everyday": ("output", "size", "tile", "preset", "engine", "seed", "scale", "randomness"),
    "The photo or material": (
        *("map", "match", "role", "alpha", "crop", "corners", "flatten", "sample_mask"),
        *("flips", "turns", "lattice", "wrap"),
    ),
    "Steering": (
        *("features", "rerolls", "inpaint", "extend", "labels", "target_labels", "transfer"),
        *("guide_weight", "canvas", "source_randomness", "output_randomness"),
    ),
    "More output": ("origin", "level", "mipmaps", "coords", "save_scene", "tile_size", "format"),
    _OTHERS: (),
    "How it runs": ("backend", "scheduler", "method", "option", "verbose", "quiet", "help"),
}


class Grouped(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = {param.name: param.get_help_record(ctx) for param in self.get_params(ctx)}
        others = [name for name in records if not any(name in names for names in _GROUPS.values())]
        for title, names in _GROUPS.items():
            if rows := [record for name in names or others if (record := records.get(name))]:
                with formatter.section(title):
                    formatter.write_dl(rows)
