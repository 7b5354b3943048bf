"""The boxes by which a book that was built with a reader's values says where those values apply."""

from collections.abc import Mapping, Sequence

from docutils import nodes


def your_values(values: Mapping[str, str], takers: Mapping[str, Sequence[str]]) -> nodes.admonition:
    """The box of the front page, with each value and the notebooks that take it."""
    listed = nodes.bullet_list()
    for name, value in values.items():
        where = nodes.Text(f" in {', '.join(takers[name])}")
        listed += nodes.list_item("", nodes.paragraph("", "", nodes.literal(text=f"{name} = {value}"), where))
    return _box(
        "This book was built with your values",
        listed,
        nodes.paragraph(
            text="The figures of those notebooks, and the numbers that they compute, follow these values. "
            "All other findings, including those in the text of this page, were written for the book's "
            "default values. They may not hold for yours."
        ),
    )


def own_link() -> nodes.admonition:
    """The box of a page that takes none of the reader's values."""
    text = "The values on the front page do not apply here. These results are those of the default book."
    return _box("This page keeps its own link", nodes.paragraph(text=text))


def put_at_top(doctree: nodes.document, box: nodes.admonition) -> None:
    """Put a box below the title of a page, or at its start if it has no title."""
    section = next(doctree.findall(nodes.section), None)
    if section is None:
        doctree.insert(0, box)
    else:
        section.insert(1, box)


def _box(title: str, *body: nodes.Element) -> nodes.admonition:
    return nodes.admonition("", nodes.title(text=title), *body, classes=["note", "irs-values"])
