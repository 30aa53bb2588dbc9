"""Tables for the manual's pages."""


def markdown_table(lines: list[dict[str, str]]) -> str:
    columns = list(dict.fromkeys(column for cells in lines for column in cells))
    grid = [columns, *([cells.get(column, "") for column in columns] for cells in lines)]
    heading, *body = (f"| {' | '.join(cells)} |" for cells in grid)
    return "\n".join([heading, "|" + "---|" * len(columns), *body])
