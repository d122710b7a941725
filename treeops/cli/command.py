"""What every command has in common: the layout of its help, and the guards around its run."""

import click

from treeops.cli.guards import check_outputs, note_idle_options, note_repeated_options
from treeops.cli.options import SectionOption
from treeops.runtime.effects import forget_effects


def _text_and_example(
    self: click.Command, ctx: click.Context, formatter: click.HelpFormatter
) -> None:
    click.Command.format_help_text(self, ctx, formatter)
    formatter.write(f"\n  {self.epilog}\n")  # not wrapped, so that it can be copied


def _no_epilog(self: click.Command, ctx: click.Context, formatter: click.HelpFormatter) -> None:
    pass


class Command(click.Command):
    """Its `epilog` is an example, which the help shows before the options."""

    format_help_text, format_epilog = _text_and_example, _no_epilog

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                title = option.section if isinstance(option, SectionOption) else "Options"
                sections.setdefault(title, []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = list(args)
        rest = super().parse_args(ctx, args)
        if not ctx.resilient_parsing:
            note_repeated_options(self.make_parser(ctx).parse_args(words)[-1])
        return rest

    def invoke(self, ctx: click.Context) -> None:
        check_outputs(ctx)
        forget_effects()
        super().invoke(ctx)
        note_idle_options(ctx)


class Group(click.Group):
    command_class = Command
    format_help_text, format_epilog = _text_and_example, _no_epilog
