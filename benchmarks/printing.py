"""Tables as the benchmarks print them."""


def print_table(title, columns, rows):
    print(f"### {title}\n")
    for cells in [columns, ["---"] * len(columns), *rows]:
        print(f"| {' | '.join(map(str, cells))} |")
    print(flush=True)
